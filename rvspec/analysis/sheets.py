"""A sheet that a person laid out: the rows under its header, without the totals and notes below them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from rvspec.analysis.frames import NOT_AVAILABLE, Frame
from rvspec.analysis.memory import require_distinct
from rvspec.analysis.problems import Caution
from rvspec.spec.tabular.layout import body_of
from rvspec.spec.tabular.numbers import looks_numeric
from rvspec.spec.tabular.sheets import LINE, Sheet

_MOST_NOTES = 6
_FEWEST_ABOVE_NOTES = 10


def frame_of(sheet: Sheet, a_title: str | None, decimal: str | None) -> Frame:
    """`a_title` helps to find the header."""
    notes = None if sheet.has_header else _first_line_of_notes(sheet)
    if notes:
        sheet = replace(sheet, cells=sheet.cells.filter(pl.col(LINE) < notes))
    body, titles = body_of(sheet, a_title, False, "columns")
    require_distinct(list(titles.values()))
    if not sheet.has_header and body.height:
        body = _with_empty_rows(sheet, body)
    cells = body.select(LINE, *(pl.nth(body.columns.index(key)).alias(title) for key, title in titles.items()))
    cautions = tuple(_cautions(sheet, list(titles.values()), notes))
    return Frame(cells, decimal, sheet.likely_decimal, sheet.encoding_in_doubt, cautions)


def _cautions(sheet: Sheet, titles: list[str], notes: int | None) -> Iterator[Caution]:
    if not sheet.has_header and looks_numeric(pl.Series(titles)).all():
        yield Caution("header", f'the row that starts "{titles[0]}" is taken as the header; if it is data, add one')
    for line in sheet.total_lines:
        yield Caution("total-row", f"skipped the row of totals at line {line}")
    if notes:
        yield Caution("footer", f"skipped the notes under the table, from line {notes}")


def _first_line_of_notes(sheet: Sheet) -> int | None:
    """Notes and summaries stand apart under a table, and start with a word that their column does not hold."""
    if sheet.width < 2:
        return None
    tail = sheet.cells.tail(2000).with_columns(pl.exclude(LINE).str.strip_chars().replace("", None))
    tail = tail.filter(pl.any_horizontal(pl.exclude(LINE).is_not_null()))
    gaps = np.flatnonzero(np.diff(tail[LINE].to_numpy()) > 1) + 1
    start = int(next(iter(gaps[gaps >= tail.height - _MOST_NOTES]), 0))
    if start - gaps[gaps < start].max(initial=0) < _FEWEST_ABOVE_NOTES:
        return None
    above = tail.drop(LINE).head(start)
    width = sum(cell is not None for cell in above.row(-1))
    for row in tail.drop(LINE).slice(start).rows():
        at, word = next((at, cell) for at, cell in enumerate(row) if cell is not None)
        column = above.to_series(at).drop_nulls()
        if word in NOT_AVAILABLE or word in column or looks_numeric(pl.Series([word])).all():
            return None
        names = column.n_unique() > len(column) / 2 > looks_numeric(column).sum()
        if names and sum(cell is not None for cell in row) > width / 2:
            return None  # a new name is just what the next row would have
    return int(tail[LINE][start])


def _with_empty_rows(sheet: Sheet, body: pl.DataFrame) -> pl.DataFrame:
    """A row of empty cells is a row of missing values; a blank line is that only in a file of one column."""
    lines = sheet.cells.filter(pl.col(LINE).is_between(body[LINE][0], body[LINE][-1]))
    lines = lines.filter(pl.nth(2).is_not_null()) if sheet.width > 1 else lines
    double_spaced = body.height > 2 and (body[LINE].diff().drop_nulls() == 2).all()
    if lines.height <= body.height or double_spaced:
        return body
    return pl.concat([lines.select(LINE), body.select(LINE)]).unique().join(body, LINE, "left").sort(LINE)
