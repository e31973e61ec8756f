"""A frame of cells as the values that were drawn: the reverse of how a table is written."""

import re
import string
from typing import Any

import numpy as np
import polars as pl

from rvspec.analysis.checking.batches import Batch
from rvspec.analysis.reading import NOT_AVAILABLE, find_title, no_such_column, numbers_in, text_in
from rvspec.model.expressions.text import Text
from rvspec.model.faults import Fault
from rvspec.model.processes.process import Process
from rvspec.model.tables import MICROSECONDS, Column, Table
from rvspec.numerics.arrays import Array
from rvspec.output.spreadsheets import guarded_texts
from rvspec.spec.tabular.sheets import LINE

STRAY = "\0stray "  # before a column's name: its cells as text, if some are not values that it could have


def decode(frame: pl.DataFrame, table: Table, typed_by_hand: bool) -> Batch:
    """In a file that may have been typed by hand, a few blank lines are not missing values."""
    if typed_by_hand and not all(field.nullable for field in table.fields):
        filled = frame.filter(pl.any_horizontal(pl.exclude(LINE).is_not_null()))
        frame = filled if frame.height - filled.height <= max(2, frame.height // 100) and filled.height else frame
    batch = Batch(frame.height, {})
    outputs = table.process.law.outputs() if table.process and isinstance(table.process.law, Process) else {}
    indices = ("scenario", "replication", f"{table.parent}_row", "path", *outputs)
    for name, kind, _ in table.leading:
        title = find_title(frame, name)
        if title is None and name in ("path", "replication"):
            batch.values[name] = np.zeros(frame.height, np.int64)
        elif title is None and name in indices and name != "step":
            raise no_such_column(frame, name)
        elif title is not None and name in indices:
            batch.values[name] = _leading(frame, title, kind, outputs.get(name))
    for column in table.written:
        title = find_title(frame, column.name)
        if title is None:
            raise no_such_column(frame, column.name)
        _add(batch, frame, title, column)
    return batch


def _leading(frame: pl.DataFrame, title: str, kind: str, output: Any) -> Any:
    values = _codes(text_in(frame, title), output.labels) if isinstance(output, Text) else numbers_in(frame, title)
    wrong = ~np.isfinite(values) | ((values != np.rint(values)) & (kind == "int64"))
    if wrong.any():
        row = int(wrong.argmax())
        cell = frame[title][row]
        what = "it is empty" if cell is None else f'"{cell}" is not a value that it can have'
        raise Fault("bad-cell", f'column "{title}", line {frame[LINE][row]}: {what}')
    if isinstance(output, Text):
        return Text(values.astype(np.int64), output.labels, title)
    return values.astype(np.int64) if kind == "int64" else values


def _add(batch: Batch, frame: pl.DataFrame, title: str, column: Column) -> None:
    name, law = column.name, column.law
    if law.labels or column.format or column.clock:
        cells = text_in(frame, title)
        values = _from_text(cells, column)
        missing = cells.is_in(NOT_AVAILABLE).fill_null(True).to_numpy()
        missing = missing if values is None else missing & np.isnan(values)
    else:
        values = numbers_in(frame, title)
        missing = np.isnan(values)
    batch.missing[name] = missing
    if values is None:
        return
    unknown = ~np.isfinite(values)
    stray = batch.missing[STRAY + name] = unknown & ~missing
    texts = frame[title].cast(pl.String).to_numpy() if stray.any() else np.broadcast_to(np.array(None), batch.size)
    batch.values[STRAY + name] = texts
    if unknown.any():
        batch.unknown[name], values = unknown, np.where(unknown, 0.0, values)
    if law.labels:
        batch.values[name] = Text(values.astype(np.int64), law.labels, name)
    else:
        whole = law.integer and np.all((values == np.rint(values)) & (np.abs(values) < 2**63))
        batch.values[name] = values.astype(np.int64) if whole else values


def _from_text(cells: pl.Series, column: Column) -> Array | None:
    """NaN where a cell is not a value; None if writing has lost too much to go back."""
    law, template = column.law, column.format or "{}"
    if law.labels:
        return _codes(cells, tuple(map(template.format, law.labels)))
    if column.clock:
        if not (law.continuous or law.integer):
            return None
        tidy = cells.str.replace("T", " ", literal=True).str.strip_suffix("Z")
        times = tidy.str.to_datetime("%Y-%m-%d %H:%M:%S%.f", time_unit="us", strict=False).to_numpy()
        unit = np.timedelta64(MICROSECONDS[column.clock.unit], "us")
        return (times - np.datetime64(column.clock.start, "us")) / unit
    pieces = list(string.Formatter().parse(template))
    at = next(number for number, piece in enumerate(pieces) if piece[1] is not None)
    if not (law.integer and re.fullmatch(r"[<>+ ]?\d*,?d?", pieces[at][2] or "")):
        return None
    before, after = ("".join(piece[0] for piece in part) for part in (pieces[: at + 1], pieces[at + 1 :]))
    cells = cells if before.startswith("'") else cells.str.strip_prefix("'")
    digits = cells.str.strip_prefix(before).str.strip_suffix(after).str.replace_all("[, ]", "")
    return digits.cast(pl.Float64, strict=False).to_numpy()


def _codes(cells: pl.Series, labels: tuple[str, ...]) -> Array:
    codes: dict[str, float] = {}
    for spellings in ([label.strip() for label in labels], guarded_texts(labels), labels):
        codes |= {spelling: float(code) for code, spelling in enumerate(spellings)}
    return cells.replace_strict(codes, default=None, return_dtype=pl.Float64).to_numpy(writable=True)
