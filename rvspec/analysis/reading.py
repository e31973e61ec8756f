"""Anybody's table as frames of cells, with its empty cells kept, and those cells as numbers."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import polars as pl

from rvspec.model.faults import Fault, quoted, suggestion
from rvspec.numerics.arrays import Array
from rvspec.spec.problems import Problem, SpecError
from rvspec.spec.tabular.columns import _body, _simplified
from rvspec.spec.tabular.numbers import BadCell, to_numbers
from rvspec.spec.tabular.sheets import LINE, Sheet, open_sheet

UNTITLED = "its only column"
NOT_AVAILABLE = ("", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "null", "NULL", "None")
FRAME_ROWS = 131072
_LARGE_TEXT = 2**24  # bytes, past which a plain CSV file is streamed


@contextmanager
def about(source: object) -> Iterator[None]:
    """Turns a fault in some data into the error that users see."""
    try:
        yield
    except (Fault, pl.exceptions.PolarsError, OSError) as error:
        first_line = str(error).partition("\n")[0]
        code, message = (error.code, error.message) if isinstance(error, Fault) else ("file", first_line)
        raise SpecError([Problem(str(source), None, None, "error", code, "", message)]) from None


def frames_of(path: Path, wanted: Sequence[str] = (), plain: bool = False) -> Iterator[pl.DataFrame]:
    """At least one frame, each with its rows' line numbers. `plain` text is known to be as rvspec writes it."""
    if not path.exists():
        raise Fault("file", "there is no such file")
    lazy = _scan(path, wanted, plain)
    if lazy is None:
        frame = _under_its_header(open_sheet(path, path.name, None, None, None), wanted)
        yield from frame.iter_slices(FRAME_ROWS) if frame.height else [frame]
        return
    lazy, empty = lazy.with_row_index(LINE, 1 + (path.suffix in (".csv", ".tsv"))), True
    for frame in lazy.collect_batches(chunk_size=FRAME_ROWS):
        empty = False
        yield frame
    if empty:
        yield pl.DataFrame(schema=lazy.collect_schema())


def _scan(path: Path, wanted: Sequence[str], plain: bool) -> pl.LazyFrame | None:
    suffix = path.suffix.lower()
    if suffix == ".parquet":
        return pl.scan_parquet(path, glob=path.is_dir())
    if suffix in (".arrow", ".feather", ".ipc"):
        return pl.scan_ipc(path)
    if suffix in (".jsonl", ".ndjson"):
        return pl.scan_ndjson(path, infer_schema_length=FRAME_ROWS)
    if suffix in (".csv", ".tsv") and (plain or (wanted and path.stat().st_size > _LARGE_TEXT)):
        lazy = pl.scan_csv(path, separator="\t" if suffix == ".tsv" else ",", infer_schema=False, glob=False)
        with suppress(pl.exceptions.PolarsError):
            if plain or set(wanted) <= set(lazy.collect_schema()):
                return lazy
    return None


def _under_its_header(sheet: Sheet, wanted: Sequence[str]) -> pl.DataFrame:
    reference = {"columns": {"column": wanted[0] if wanted else None}}
    body, titles = _body(sheet, reference, None)
    if len(set(titles.values())) < len(titles):
        names = list(titles.values())
        raise Fault("conflict", f'two columns are called "{max(names, key=names.count)}"; rename one')
    if not sheet.has_header and body.height:
        # A row of empty cells is a row of missing values; a blank line is that only in a file of one column.
        lines = sheet.cells.filter(pl.col(LINE).is_between(body[LINE][0], body[LINE][-1]))
        lines = lines.filter(pl.nth(2).is_not_null()) if sheet.width > 1 else lines
        double_spaced = body.height > 2 and (body[LINE].diff().drop_nulls() == 2).all()
        if lines.height > body.height and not double_spaced:
            body = pl.concat([lines.select(LINE), body.select(LINE)]).unique().join(body, LINE, "left").sort(LINE)
    return body.select(LINE, *(pl.nth(body.columns.index(key)).alias(title) for key, title in titles.items()))


def titles_of(frame: pl.DataFrame) -> list[str]:
    return [title for title in frame.columns if title != LINE]


def find_title(frame: pl.DataFrame, name: str) -> str | None:
    """Whatever its case and spaces."""
    titles = titles_of(frame)
    alike = [title for title in titles if _simplified(title) == _simplified(name) or title == UNTITLED]
    return name if name in titles else alike[0] if len(alike) == 1 else None


def no_such_column(frame: pl.DataFrame, name: str) -> Fault:
    hint = suggestion(name, titles_of(frame), f"it has {quoted(titles_of(frame))}")
    return Fault("unknown-name", f'there is no column "{name}"{hint}')


def text_in(frame: pl.DataFrame, title: str) -> pl.Series:
    if frame[title].dtype.is_nested():
        raise Fault("bad-cell", f'column "{title}" holds {frame[title].dtype}, not numbers or text')
    return frame[title].cast(pl.String)


def numbers_in(frame: pl.DataFrame, title: str) -> Array:
    """As floats, with NaN where a value is missing."""
    cells = frame[title]
    if cells.dtype.is_numeric() or cells.dtype in (pl.Boolean, pl.Null):
        return cells.cast(pl.Float64).to_numpy(writable=True)
    cells = text_in(frame, title)
    quick = cells.cast(pl.Float64, strict=False)
    if quick.null_count() == cells.null_count():
        return quick.to_numpy(writable=True)
    cells = cells.str.strip_chars().replace({word: str(int(word[0] in "tT")) for word in _TRUTHS})
    filled = np.flatnonzero(~cells.is_in(NOT_AVAILABLE).fill_null(True).to_numpy())
    numbers = np.full(len(cells), np.nan)
    found = to_numbers(cells.gather(filled), None, ".") if len(filled) else numbers[:0]
    if isinstance(found, BadCell):
        row = int(filled[found.position])
        raise Fault("bad-cell", f'column "{title}", line {frame[LINE][row]}: "{cells[row][:60]}" {found.problem}')
    numbers[filled] = found
    return numbers


_TRUTHS = ("true", "True", "TRUE", "false", "False", "FALSE")
