"""Finding a column in a sheet, under any title lines, and reading its values."""

from typing import Any

import numpy as np
import polars as pl

from rvspec.model.faults import Fault, quoted, suggestion
from rvspec.numerics.arrays import Array
from rvspec.spec.tabular.numbers import BadCell, looks_numeric, to_numbers
from rvspec.spec.tabular.sheets import LINE, Sheet

_HEADER_WITHIN = 50  # rows that are not blank


def read_together(
    sheet: Sheet, references: dict[str, dict[str, Any]], labels_in: str | None
) -> tuple[dict[str, Array | list[str]], int]:
    """Columns of one sheet, by their keys in the spec, and how many empty cells were skipped."""
    body, titles = _body(sheet, references, labels_in)
    chosen = {key: _find(sheet, titles, reference.get("column"), key) for key, reference in references.items()}
    filled = {key: body[column].is_not_null().to_numpy() for key, column in chosen.items()}
    # A column may end before the others, as counts end before edges; a hole in it would shift its values.
    anywhere = np.logical_or.reduce(list(filled.values()))
    lists: dict[str, Array | list[str]] = {}
    for key, column in chosen.items():
        if not filled[key].any():
            raise Fault("bad-cell", f'{sheet.name} has no values under "{titles[column]}"', (key,))
        holes = np.flatnonzero((anywhere & ~filled[key])[: np.flatnonzero(filled[key])[-1]])
        if len(holes):
            line = body[LINE][int(holes[0])]
            message = (
                f'{sheet.name}:{line}: "{titles[column]}" is empty, but the rest of its row is not; '
                "fill it or remove the row"
            )
            raise Fault("bad-cell", message, (key,))
        rows = body.filter(pl.Series(filled[key]))
        lists[key] = _values(sheet, rows[column], rows[LINE], references[key].get("decimal"), key == labels_in, key)
    return lists, int((~anywhere).sum())


def read_complete_rows(
    sheet: Sheet, wanted: list[Any] | None, decimal: str | None
) -> tuple[dict[str, Array | list[str]], int]:
    """Some columns or all, by their titles, without the rows that lack a value; and how many those were."""
    body, titles = _body(sheet, {"columns": {"column": wanted[0] if wanted else None}}, None)
    chosen = [_find(sheet, titles, title, "columns") for title in wanted] if wanted else list(titles)
    if len({titles[column] for column in chosen}) < len(chosen):
        raise Fault("conflict", f"two of these columns of {sheet.name} have the same name", ("columns",))
    rows = body.drop_nulls(chosen)
    if not rows.height:
        raise Fault("bad-cell", f"{sheet.name} has no row with all these columns filled", ("columns",))
    columns = {titles[column]: _values(sheet, rows[column], rows[LINE], decimal, True, "columns") for column in chosen}
    return columns, body.height - rows.height


def _simplified(title: Any) -> str:
    return "".join(str(title).replace("_", " ").split()).casefold()


def _body(
    sheet: Sheet, references: dict[str, dict[str, Any]], labels_in: str | None
) -> tuple[pl.DataFrame, dict[str, str]]:
    """The rows under the header, and the title of each column."""
    if sheet.has_header:
        return sheet.cells, {name: name for name in sheet.cells.columns[1:]}
    if sheet.width < 1:
        raise Fault("bad-cell", f"{sheet.name} is empty", (next(iter(references)),))
    cells = sheet.cells.with_columns(pl.exclude(LINE).str.strip_chars().replace("", None))
    cells = cells.filter(pl.any_horizontal(pl.exclude(LINE).is_not_null()))
    used = [name for name in cells.columns[1:] if cells[name].null_count() < cells.height]
    key, reference = next(iter(references.items()))
    if not used:
        raise Fault("bad-cell", f"{sheet.name} is empty", (key,))
    top = cells.select(used).head(_HEADER_WITHIN).rows()
    widths = [sum(cell is not None for cell in row) for row in top]

    wanted = reference.get("column")
    named = [
        i
        for i, row in enumerate(top)
        if wanted is not None and _simplified(wanted) in map(_simplified, filter(None, row))
    ]
    if named:
        header = max(named, key=lambda i: (widths[i] > 1, -i))
    elif len(used) == 1:
        header = _last_heading(cells[used[0]], key == labels_in)
    else:
        header = next((i for i, width in enumerate(widths) if width > 1), 0)
    titles = (
        {name: title for name, title in zip(used, top[header], strict=True) if title}
        if header >= 0
        else {used[0]: "its only column"}
    )
    body = cells.slice(header + 1)
    _require_no_overflow(sheet, body, titles, key)
    return body, titles


def _last_heading(cells: pl.Series, may_be_labels: bool) -> int:
    """In a file of one column, the row of the header; -1 if there is none."""
    numeric = looks_numeric(cells.head(_HEADER_WITHIN))
    if numeric.any():
        first = int(numeric.arg_max() or 0)
        if first < 4 and (first <= 1 or numeric[first:].mean() > 0.5):  # type: ignore[operator]
            return first - 1
    return -1 if may_be_labels else 0


def _require_no_overflow(sheet: Sheet, body: pl.DataFrame, titles: dict[str, str], key: str) -> None:
    """Cells to the right of the last header mean that a separator stood inside a value."""
    beyond = body.columns[body.columns.index(list(titles)[-1]) + 1 :]
    if sheet.separator and beyond:
        spilled = body.filter(pl.any_horizontal(pl.col(beyond).is_not_null()))
        if spilled.height:
            message = (
                f"{sheet.name}:{spilled[LINE][0]}: this row has more cells than the header; "
                f'put values that hold "{sheet.separator}" in quotes, or give separator'
            )
            raise Fault("bad-cell", message, (key,))


def _find(sheet: Sheet, titles: dict[str, str], wanted: Any, key: str) -> str:
    if wanted is None:
        if len(titles) > 1:
            raise Fault(
                "missing-key", f"{sheet.name} has the columns {quoted(titles.values())}; choose one with column", (key,)
            )
        return next(iter(titles))
    found = [name for name, title in titles.items() if title == str(wanted)]
    found = found or [name for name, title in titles.items() if _simplified(title) == _simplified(wanted)]
    if len(found) > 1:
        raise Fault("conflict", f'{sheet.name} has {len(found)} columns called "{wanted}"; rename one', (key, "column"))
    if not found:
        hint = suggestion(str(wanted), titles.values(), f"it has {quoted(titles.values())}")
        raise Fault("unknown-name", f'{sheet.name} has no column "{wanted}"{hint}', (key, "column"))
    return found[0]


def _values(
    sheet: Sheet, cells: pl.Series, lines: pl.Series, decimal: str | None, may_be_labels: bool, key: str
) -> Array | list[str]:
    if cells.dtype.is_numeric() or cells.dtype == pl.Boolean:
        whole = cells.cast(pl.Int64, strict=False) if cells.dtype.is_integer() or cells.dtype == pl.Boolean else None
        return (cells.cast(pl.Float64) if whole is None or whole.has_nulls() else whole).to_numpy(writable=True)
    try:
        cells = cells.cast(pl.String)
    except pl.exceptions.PolarsError:
        raise Fault("bad-cell", f"{sheet.name} holds {cells.dtype} there, not numbers or text", (key,)) from None
    # A few words among numbers are mistakes; they must not turn the whole column into labels.
    if may_be_labels and 2 * looks_numeric(cells).sum() < len(cells):
        return cells.to_list()
    numbers = to_numbers(cells, decimal, "." if sheet.typed or sheet.separator != ";" else ",")
    if isinstance(numbers, BadCell):
        raise Fault(
            "bad-cell",
            f'{sheet.name}:{lines[numbers.position]}: "{cells[numbers.position][:60]}" {numbers.problem}',
            (key,),
        )
    return numbers
