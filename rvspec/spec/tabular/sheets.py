"""A data file as a grid of cells."""

import csv
import io
import re
from collections import Counter
from pathlib import Path as FilePath

import polars as pl

from rvspec.model.faults import Fault, quoted, suggestion
from rvspec.numerics.arrays import frozen
from rvspec.spec.decoding import decode

SEPARATORS = "\t;|,"
LINE = "\0line"
_SAMPLE_LINES = 200
_NUMBER_WITH_COMMA = re.compile(r"\s*[-+]?[\d.]*\d(,\d+)+([eE][-+]?\d+)?\s*%?\s*")


@frozen
class Sheet:
    """The cells of a file, with the line of each row in the column `LINE`."""

    name: str
    cells: pl.DataFrame
    has_header: bool = False  # whether the columns carry their names, as in Parquet
    typed: bool = False  # whether its numbers were stored as numbers, so that "1.234" is not in doubt
    separator: str | None = None

    @property
    def width(self) -> int:
        return self.cells.width - 1


def open_sheet(
    path: FilePath, name: str, sheet: str | int | None, encoding: str | None, separator: str | None
) -> Sheet:
    try:
        if path.exists() and not path.is_file():
            raise Fault("file", f"{name} is not a file")
        content = path.read_bytes()
    except FileNotFoundError:
        neighbours = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
        hint = suggestion(path.name, neighbours, "paths are relative to the spec")
        raise Fault("file", f"there is no data file {name}{hint}") from None
    except (OSError, ValueError) as error:
        raise Fault("file", f"cannot read {name}: {str(getattr(error, 'strerror', error)).lower()}") from None
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook(content, name, sheet)
    if sheet is not None:
        raise Fault("conflict", f"{name} is not a workbook, so it has no sheets; remove sheet")
    if content.startswith(b"PAR1"):
        try:
            return Sheet(name, pl.read_parquet(content).with_row_index(LINE, 1), has_header=True, typed=True)
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
            raise Fault("file", f"{name} is a damaged Parquet file") from None
    try:
        return _delimited(decode(content, encoding), name, separator)
    except Fault as fault:
        if fault.code != "encoding":
            raise
        raise Fault("encoding", f"{name}: {fault.message}, or give its encoding") from None


def _workbook(content: bytes, name: str, sheet: str | int | None) -> Sheet:
    try:
        import fastexcel
    except ImportError:
        raise Fault("file", f"reading {name} needs the excel extra: pip install 'rvspec[excel]'") from None
    try:
        book = fastexcel.read_excel(content)
        sheets = {title.strip().lower(): title for title in book.sheet_names}
        if sheet is None and len(sheets) > 1:
            raise Fault("missing-key", f"{name} has the sheets {quoted(book.sheet_names)}; choose one with sheet")
        title = book.sheet_names[0] if sheet is None else sheets.get(str(sheet).strip().lower())
        if title is None:
            hint = suggestion(str(sheet), book.sheet_names, f"it has {quoted(book.sheet_names)}")
            raise Fault("unknown-name", f'{name} has no sheet "{sheet}"{hint}')
        # Read twice: as text the numbers are rounded, and as numbers the text is lost.
        words, numbers = (
            pl.DataFrame(book.load_sheet(title, header_row=None, skip_rows=0, dtypes=kind))
            for kind in ("string", "float")
        )
    except fastexcel.FastExcelError:
        raise Fault("file", f"{name} is not a workbook that can be read") from None
    cells = words.select(
        pl.when(words[column].cast(pl.Float64, strict=False) != numbers[column])
        .then(numbers[column].cast(pl.String))
        .otherwise(words[column])
        .alias(column)
        for column in words.columns
    )
    return Sheet(name, cells.with_row_index(LINE, 1), typed=True)


def _delimited(text: str, name: str, separator: str | None) -> Sheet:
    if "\0" in text:
        raise Fault("file", f"{name} is not a CSV, TSV, Parquet or xlsx file")
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if declared := re.match(r'"?sep=(.)"?\n', text):  # Excel's own hint
        separator, text = separator or declared[1], "\n" + text[declared.end() :]
    if separator is None:
        separator = _detect_separator([line for line in text[: 2**18].split("\n")[:_SAMPLE_LINES] if line.strip()])
    separator = {"tab": "\t", "\\t": "\t"}.get(separator, separator)
    if len(separator.encode()) != 1 or separator in '"\n':
        raise Fault("type", f'separator must be one character, such as ";", but is "{separator}"')
    cells = _quoted_rows(text, name, separator) if '"' in text else _plain_rows(text, separator)
    return Sheet(name, cells, separator=separator)


def _detect_separator(lines: list[str]) -> str:
    """The first separator that splits most lines alike. A file of one column gets one that it does not hold."""
    for separator in SEPARATORS:
        try:
            widths = Counter(len(row) for row in csv.reader(lines, delimiter=separator, skipinitialspace=True))
        except csv.Error:
            continue
        if 2 * (len(lines) - widths[1]) >= len(lines) > 0 and not (separator == "," and _one_column(lines)):
            return separator
    return "\x1f"


def _one_column(lines: list[str]) -> bool:
    """Whether every comma is inside a number, with no header to say that it parts two columns."""
    return all(_NUMBER_WITH_COMMA.fullmatch(line) for line in lines if "," in line)


def _plain_rows(text: str, separator: str) -> pl.DataFrame:
    fields = pl.Series([text]).str.split("\n").explode().str.split(separator)
    width = int(fields.list.len().to_numpy().max())
    columns = {str(i): fields.list.get(i, null_on_oob=True) for i in range(width)}
    return pl.DataFrame(columns).with_row_index(LINE, 1)


def _quoted_rows(text: str, name: str, separator: str) -> pl.DataFrame:
    """A quoted cell may span lines, so these need a reader that counts them."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows, lines = [], [1]
    try:
        for row in reader:
            rows.append(row)
            lines.append(reader.line_num + 1)
    except csv.Error:
        raise Fault("bad-cell", f"{name}:{lines[-1]}: a quote is never closed") from None
    if text.count('"') % 2 and rows and "\n" in "".join(rows[-1]).strip():
        raise Fault("bad-cell", f"{name}:{lines[-2]}: a quote is never closed")
    width = max(map(len, rows), default=0)
    columns = {str(i): [row[i] if i < len(row) else None for row in rows] for i in range(width)}
    return pl.DataFrame({LINE: lines[:-1], **columns}, schema={LINE: pl.UInt32} | dict.fromkeys(columns, pl.String))
