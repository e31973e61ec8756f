"""Whether files whose bytes differ from a run's still hold its values."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from rvspec.engine.run import Run
from rvspec.model.output import Output
from rvspec.model.tables import Table
from rvspec.numerics.arrays import Array
from rvspec.output.closeness import TOLERANCE, Gauge
from rvspec.output.formats import SEPARATORS, Format
from rvspec.output.manifest import DataFile


class Gap(NamedTuple):
    """How far a file is from the values made again."""

    relative: float = 0.0  # the largest difference that rounding can explain
    mismatch: str | None = None  # the first that it cannot


def gaps(
    run: Run, table: Table, output: Output, folder: Path, files: Sequence[DataFile], doubted: set[str]
) -> dict[str, Gap]:
    """For each `doubted` path. `files` are all the table's, in order."""
    format, found = Format(output, run.fields(table)), dict[str, Gap]()
    frames: Any = run.blocks(table, lambda before, block: format.frame(block)[0])
    with closing(frames):
        fresh = _Rows(frames)
        for file in files:
            if len(found) == len(doubted):
                break
            end = fresh.taken + file["rows"]
            if file["path"] in doubted:
                gauges = [Gauge(table, field) for field in run.fields(table)]
                with closing(format.read(folder / file["path"], fresh.schema)) as stored:
                    found[file["path"]] = _file_gap(stored, fresh, end, gauges, output.format in SEPARATORS)
            while fresh.taken < end and fresh.take(end - fresh.taken).height:
                pass
    return found


class _Rows:
    """A series of frames, taken a few rows at a time."""

    def __init__(self, frames: Iterator[pl.DataFrame]) -> None:
        self._frames, self._rest, self.taken = frames, next(frames), 0
        self.schema, self.block = self._rest.schema, self._rest  # the block that the last rows came from

    def take(self, most: int) -> pl.DataFrame:
        """No rows only at the end."""
        while not self._rest.height and (frame := next(self._frames, None)) is not None:
            self._rest = self.block = frame
        rows, self._rest = self._rest.head(most), self._rest.slice(most)
        self.taken += rows.height
        return rows


def _file_gap(stored: Iterator[pl.DataFrame], fresh: _Rows, end: int, gauges: Sequence[Gauge], delimited: bool) -> Gap:
    start, largest = fresh.taken, 0.0
    first_steps: dict[Gauge, str] = {}
    try:
        for rest in stored:
            if rest.dtypes != fresh.schema.dtypes():
                return Gap(mismatch="its columns differ")
            while rest.height:
                before, made = fresh.taken - start, fresh.take(min(rest.height, end - fresh.taken))
                if not made.height:
                    return Gap(mismatch="it has more rows")
                for gauge, *columns in zip(gauges, rest.head(made.height), made, fresh.block, strict=True):
                    name = columns[1].name
                    old, new, block = (column.alias("") for column in columns)  # Polars takes ^a$ for a pattern
                    if delimited and made.width == 1 and new.dtype == pl.String:  # a lone null is written as ""
                        old, new = old.fill_null(""), new.fill_null("")
                    distance, stepped = gauge.distances(old, new, block)
                    if stepped.any():
                        first_steps.setdefault(gauge, _first_of(stepped, before, name, old, new))
                        distance[stepped] = TOLERANCE
                    if distance.max() > TOLERANCE:
                        return Gap(mismatch=_first_of(distance > TOLERANCE, before, name, old, new))
                    largest = max(largest, float(distance.max()))
                rest = rest.slice(made.height)
    except pl.exceptions.PolarsError:
        return Gap(mismatch="it cannot be read as this table")
    if fresh.taken != end:
        return Gap(mismatch="it has fewer rows")
    return Gap(largest, next((step for gauge, step in first_steps.items() if gauge.has_too_many_steps), None))


def _first_of(wrong: Array, before: int, name: str, old: pl.Series, new: pl.Series) -> str:
    row = int(np.argmax(wrong))
    return f"at row {before + row}, {name} is {old[row]}, but now {new[row]}"
