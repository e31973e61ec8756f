"""A whole run, to a folder."""

import io
import shutil
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from rvspec.engine.run import Run
from rvspec.engine.sizes import expected_rows
from rvspec.model.faults import Fault, fault_at
from rvspec.output.folder import replacing
from rvspec.output.frames import frame_of
from rvspec.output.manifest import MANIFEST, file_record, write_manifest
from rvspec.output.writers import TEXT_FORMATS, TableWriter

_SAMPLE_ROWS = 4096
_MOST_BYTES_A_VALUE = 64


class Receipt(NamedTuple):
    folder: Path
    files: list[dict[str, Any]]
    escaped: list[str]  # the columns in which text got an apostrophe


def write_dataset(
    run: Run, out: Path, format: str, facts: Mapping[str, Any], progress: Callable[[int], None] | None = None
) -> Receipt:
    """`facts` go into the manifest."""
    model = run.model
    folder = out / (model.name + run.selection.suffix)
    names = {table.name: f"{table.name}.{format}" for table in model.tables.values()}
    inputs = {given: f"inputs/{number}-{path.name}" for number, (given, path) in enumerate(model.data_files.items(), 1)}
    files, escaped = [], []
    try:
        with replacing(folder, [MANIFEST, *names.values(), *inputs.values()]) as staging:
            _require_space(run, format, shutil.disk_usage(staging).free)
            for table in model.tables.values():
                writer = TableWriter(run, table, format, progress)
                with (staging / names[table.name]).open("wb") as file:
                    writer.write(file)
                size = {"rows": writer.rows, "columns": [field.name for field in run.fields(table)]}
                files.append(file_record(staging, names[table.name], table=table.name, **size))
                escaped += sorted(writer.escaped)
            for given, name in inputs.items():
                (staging / name).parent.mkdir(exist_ok=True)
                shutil.copyfile(model.data_files[given], staging / name)
            kept = [file_record(staging, name, source=given) for given, name in inputs.items()]
            write_manifest(
                staging,
                {"name": model.name, "seed": run.seed, "format": format, **facts, "files": files, "inputs": kept},
            )
    except (OSError, pl.exceptions.PolarsError) as error:
        reason = str(getattr(error, "strerror", None) or error).lower()
        raise Fault("output", f"cannot write {folder}: {reason}") from None
    return Receipt(folder, files, escaped)


def _require_space(run: Run, format: str, free: int) -> None:
    """Where the output might not fit, its size is estimated from its first rows."""
    expected = {table: expected_rows(run, table) for table in run.model.tables.values()}
    if _MOST_BYTES_A_VALUE * sum(rows * len(run.fields(table)) for table, rows in expected.items()) < free:
        return
    needed = 0.0
    for table, rows in expected.items():
        frame, buffer = next(run.blocks(table, lambda before, block: frame_of(block))).head(_SAMPLE_ROWS), io.BytesIO()
        frame.write_csv(buffer) if format in TEXT_FORMATS else frame.write_parquet(buffer)
        needed += len(buffer.getvalue()) * rows / max(frame.height, 1)
        if needed > free:
            message = (
                f"the output needs about {needed / 1e9:,.1f} GB, but the free disk space is {free / 1e9:,.1f} GB; "
                "ask for fewer rows, or write elsewhere"
            )
            raise fault_at((*table.path, "rows"), "limit", message)
