"""A dataset's folder, which is written beside its place and moved in when it is whole."""

import secrets
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rvspec.model.faults import Fault
from rvspec.output.manifest import listed_files


@contextmanager
def replacing(target: Path, names: Collection[str]) -> Iterator[Path]:
    """A folder to write the files `names` into. Files in `target` that no manifest lists are kept."""
    target = target.resolve()
    _others_files(target, names)
    made = [parent for parent in target.parents if not parent.exists()]
    staging = target.with_name(f".{target.name}.{secrets.token_hex(4)}.new")
    try:
        staging.mkdir(parents=True)
        yield staging
        _move_in(staging, target, _others_files(target, names))
    except BaseException:
        shutil.rmtree(staging, ignore_errors=True)
        with suppress(OSError):
            for parent in made:
                parent.rmdir()
        raise


def _others_files(target: Path, names: Collection[str]) -> list[str]:
    if not target.exists():
        return []
    if not target.is_dir():
        raise Fault("output", f"{target} is a file, so the dataset's folder cannot go there")
    listed = listed_files(target)
    holders = {str(Path(name).parent) for name in (*listed, *names)}
    entries = [*target.iterdir()]
    entries += [inner for entry in entries if _is_holder(entry, holders) for inner in entry.iterdir()]
    found = [entry.relative_to(target).as_posix() for entry in entries if not _is_holder(entry, holders)]
    others = [name for name in found if name not in listed or (target / name).is_dir()]
    for name in others:
        if name in names or name in holders:
            message = (
                f"{target / name} was not written by rvspec, and would be replaced; move it, or choose another folder"
            )
            raise Fault("output", message)
    return others


def _is_holder(entry: Path, holders: Collection[str]) -> bool:
    return entry.name in holders and entry.is_dir() and not entry.is_symlink()


def _move_in(staging: Path, target: Path, keep: list[str]) -> None:
    if not target.exists():
        staging.rename(target)
        return
    old = target.rename(staging.with_suffix(".old"))
    try:
        staging.rename(target)
    except BaseException:
        old.rename(target)
        raise
    for name in keep:
        (target / name).parent.mkdir(exist_ok=True)
        (old / name).rename(target / name)
    shutil.rmtree(old, ignore_errors=True)
