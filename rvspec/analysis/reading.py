"""Anybody's table as frames of cells, with its empty cells kept, and those cells as numbers."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np
import polars as pl

from rvspec.model.faults import Fault, quoted, suggestion
from rvspec.numerics.arrays import Array
from rvspec.spec.problems import Problem, SpecError
from rvspec.spec.tabular.layout import body_of, simplified
from rvspec.spec.tabular.numbers import BadCell, to_numbers
from rvspec.spec.tabular.sheets import LINE, Sheet, open_sheet

UNTITLED = "its only column"
NOT_AVAILABLE = ("", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "null", "NULL", "None")
_TRUTHS = {"true": "1", "True": "1", "TRUE": "1", "false": "0", "False": "0", "FALSE": "0"}
FRAME_ROWS = 131072
_PIECE_BYTES = 2**25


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
    suffix, line = path.suffix.lower(), 1
    separator = {".csv": ",", ".tsv": "\t"}.get(suffix)
    if suffix == ".parquet":
        pieces = _slices(pl.scan_parquet(path, glob=path.is_dir()))
    elif suffix in (".arrow", ".feather", ".ipc"):
        pieces = _slices(pl.scan_ipc(path))
    elif suffix in (".jsonl", ".ndjson"):
        pieces = _json_lines(path, wanted)
    elif separator and (plain or _is_large_and_plain(path, separator, wanted)):
        pieces, line = _delimited(path, separator), 2
    else:
        yield from _frames(_under_its_header(open_sheet(path, path.name, None, None, None), wanted))
        return
    for piece in pieces:
        yield from _frames(piece.with_row_index(LINE, line))
        line += piece.height


def _frames(frame: pl.DataFrame) -> Iterator[pl.DataFrame]:
    return frame.iter_slices(FRAME_ROWS) if frame.height else iter([frame])


def _slices(lazy: pl.LazyFrame) -> Iterator[pl.DataFrame]:
    """Polars' own streaming reads ahead of a slow consumer, and so holds most of the file."""
    size = max(_PIECE_BYTES // (8 * len(lazy.collect_schema())), 1)
    for start in range(0, max(lazy.select(pl.len()).collect().item(), 1), size):
        yield lazy.slice(start, size).collect()


def _whole_lines(file: BinaryIO, quotes: bool) -> Iterator[bytes]:
    """At least one piece. With `quotes`, none ends inside a quoted cell."""
    piece = file.read(_PIECE_BYTES)
    while True:
        rest, open_quote = [], quotes and piece.count(b'"') % 2
        for line in file:
            rest.append(line)
            open_quote ^= quotes and line.count(b'"') % 2
            if not open_quote:
                break
        yield piece + b"".join(rest)
        if not (piece := file.read(_PIECE_BYTES)):
            return


def _delimited(path: Path, separator: str) -> Iterator[pl.DataFrame]:
    with path.open("rb") as file:
        header = file.readline()
        while header.count(b'"') % 2 and (more := file.readline()):
            header += more
        for piece in _whole_lines(file, quotes=True):
            yield pl.read_csv(header + piece, separator=separator, infer_schema=False)


def _json_lines(path: Path, wanted: Sequence[str]) -> Iterator[pl.DataFrame]:
    with path.open("rb") as file:
        for piece in _whole_lines(file, quotes=False):
            yield (
                pl.read_ndjson(piece, infer_schema_length=None) if piece.strip() else pl.DataFrame(schema=list(wanted))
            )


def _is_large_and_plain(path: Path, separator: str, wanted: Sequence[str]) -> bool:
    """Whether its first line is its header, so that it can be read in pieces."""
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        titles = {title.strip('"') for title in file.readline(2**20).rstrip("\n").split(separator)}
    return bool(wanted) and path.stat().st_size > _PIECE_BYTES and titles.issuperset(wanted)


def _under_its_header(sheet: Sheet, wanted: Sequence[str]) -> pl.DataFrame:
    body, titles = body_of(sheet, wanted[0] if wanted else None, False, "columns")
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
    if sheet.separator == ";":  # which is used where the comma is the decimal mark
        decimal = [key for key in titles if body[key].str.contains(r"^(-?\d+(,\d+)?|NA)$").all()]
        body = body.with_columns(body[key].str.replace(",", ".", literal=True) for key in decimal)
    return body.select(LINE, *(pl.nth(body.columns.index(key)).alias(title) for key, title in titles.items()))


def titles_of(frame: pl.DataFrame) -> list[str]:
    return [title for title in frame.columns if title != LINE]


def find_title(frame: pl.DataFrame, name: str) -> str | None:
    """Whatever its case and spaces."""
    titles = titles_of(frame)
    alike = [title for title in titles if simplified(title) == simplified(name) or title == UNTITLED]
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
    cells = cells.str.strip_chars().replace(_TRUTHS)
    filled = np.flatnonzero(~cells.is_in(NOT_AVAILABLE).fill_null(True).to_numpy())
    numbers = np.full(len(cells), np.nan)
    found = to_numbers(cells.gather(filled), None, ".") if len(filled) else numbers[:0]
    if isinstance(found, BadCell):
        row, problem = int(filled[found.position]), found.problem.partition(";")[0]
        raise Fault("bad-cell", f'column "{title}", line {frame[LINE][row]}: "{cells[row][:60]}" {problem}')
    numbers[filled] = found
    return numbers
