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
from rvspec.output.formats import SEPARATORS, Format
from rvspec.output.manifest import DataFile
from rvspec.output.streaming import batches

# Another machine's libm or BLAS moves the last bits, and recursions and tables magnify that.
TOLERANCE = 1e-9
# A value near zero is often a difference, which inherits the error of the column's ordinary values.
_NEAR_ZERO = 1e-3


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
                found[file["path"]] = _file_gap(format, folder / file["path"], fresh, end, output.format in SEPARATORS)
            while fresh.taken < end and fresh.take(end - fresh.taken).height:
                pass
    return found


class _Rows:
    """A series of frames, taken a few rows at a time."""

    def __init__(self, frames: Iterator[pl.DataFrame]) -> None:
        self._frames, self._rest, self.taken = frames, next(frames), 0
        self.schema = self._rest.schema

    def take(self, most: int) -> pl.DataFrame:
        """No rows only at the end."""
        while not self._rest.height and (frame := next(self._frames, None)) is not None:
            self._rest = frame
        rows, self._rest = self._rest.head(most), self._rest.slice(most)
        self.taken += rows.height
        return rows


def _file_gap(format: Format, path: Path, fresh: _Rows, end: int, delimited: bool) -> Gap:
    start, largest = fresh.taken, 0.0
    try:
        for stored in batches(format.read(path, fresh.schema)) if path.stat().st_size else ():
            if stored.schema != fresh.schema:
                return Gap(mismatch="its columns differ")
            while stored.height:
                before, made = fresh.taken - start, fresh.take(min(stored.height, end - fresh.taken))
                if not made.height:
                    return Gap(mismatch="it has more rows")
                for old, new in zip(stored.head(made.height), made, strict=True):
                    if delimited and made.width == 1 and new.dtype == pl.String:  # a lone null is written as ""
                        old, new = old.fill_null(""), new.fill_null("")
                    distance = _distance(old, new)
                    if distance.max() > TOLERANCE:
                        row = int(np.argmax(distance > TOLERANCE))
                        return Gap(mismatch=f"at row {before + row}, {new.name} is {old[row]}, but now {new[row]}")
                    largest = max(largest, float(distance.max()))
                stored = stored.slice(made.height)
    except pl.exceptions.PolarsError:
        return Gap(mismatch="it cannot be read as this table")
    return Gap(largest) if fresh.taken == end else Gap(mismatch="it has fewer rows")


def _distance(old: pl.Series, new: pl.Series) -> np.ndarray[Any, Any]:
    """Relative, for each row; infinite where rounding is no excuse."""
    distance = np.where(old.eq_missing(new).to_numpy(), 0.0, np.inf)
    if new.dtype == pl.Float64:
        a, b = old.to_numpy(), new.to_numpy()
        ordinary: Any = new.abs().median() or 0.0
        return np.fmin(distance, np.abs(a - b) / np.maximum(np.maximum(np.abs(a), np.abs(b)), _NEAR_ZERO * ordinary))
    if new.dtype == pl.Datetime:  # a rounded float, which can fall on the next microsecond
        adjacent = ((old.to_physical() - new.to_physical()).abs() == 1).fill_null(False).to_numpy()
        distance[adjacent] = np.finfo(float).eps
    return distance
