"""Where compiled kernels are kept between runs."""

import hashlib
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

import numba

from rvspec.version import __version__

_PACKAGE = Path(__file__).resolve().parent.parent
_SOURCES = ("compiled", "uniforms", "samplers")


@cache
def cache_folder() -> Path | None:
    """A folder for this very source, or None if none can be written.

    Numba does not notice when a function inlined from another file changes, so the name hashes them all.
    """
    digest = hashlib.blake2b(f"{__version__} {numba.__version__}".encode(), digest_size=8)
    for package in _SOURCES:
        for source in sorted((_PACKAGE / package).rglob("*.py")):
            digest.update(source.read_bytes())
    for home in _homes():
        folder = home / digest.hexdigest()
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            # Only trying tells: on Windows, os.access calls every folder writable.
            (probe := folder / f"probe-{os.getpid()}").touch()
            probe.unlink(missing_ok=True)
            return folder
    return None


def _homes() -> list[Path]:
    if chosen := os.environ.get("RVSPEC_CACHE"):
        return [Path(chosen)]
    homes = [_PACKAGE / "__pycache__" / "kernels"]
    with suppress(RuntimeError):  # a user may have no home
        users = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        homes.append(Path(users) / "rvspec")
    return homes
