"""Drawing the columns of one table for some rows, and dressing them as they are written."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from rvspec.model.expressions.text import Text
from rvspec.model.faults import located, require
from rvspec.model.presentation import require_chance, timestamps
from rvspec.model.recipe import Scope, bind
from rvspec.model.tables import Column, Table
from rvspec.numerics.arrays import Array
from rvspec.planner.plan import Plan
from rvspec.samplers.job import Job
from rvspec.samplers.trace import Trace
from rvspec.uniforms.rows import Rows
from rvspec.uniforms.stream import Stream


class Values(NamedTuple):
    """One column of a block. With `labels`, the data are positions in them."""

    data: Array
    labels: list[str] | tuple[str, ...] | None = None
    missing: Array | None = None


Block = dict[str, Values]


def draw_columns(
    table: Table, plans: Mapping[str, Plan], streams: Mapping[str, Stream], rows: Rows, trace: Trace | None = None
) -> dict[str, Any]:
    drawn: dict[str, Any] = {}
    scope = Scope(drawn, len(rows), rows.numbers)
    for name in table.order:
        column = table.columns[name]
        with located(column.path, rows.table_row):
            law = bind(column.recipe, scope)
            values = (
                Job(plans[name], law, streams[name], rows, trace).draw(name)
                if len(rows)
                else np.empty(0, np.int64 if law.integer else np.float64)
            )
            if not law.integer and not np.isfinite(values).all():
                message = (
                    f"{name} came out as {{x}}, but values must be finite; truncate it, or guard the formula with if"
                )
                require(np.isfinite(values), "not-finite", message, x=values)
        drawn[name] = Text(values, law.labels, name) if law.labels else values
    return drawn


def present(table: Table, drawn: Mapping[str, Any], rows: Rows, gaps: Mapping[str, Stream]) -> Block:
    """`gaps` has the stream that decides which of a column's values are missing."""
    scope, block = Scope(drawn, len(rows), rows.numbers), {}
    for column in table.written:
        with located(column.path, rows.table_row):
            values = _dressed(column, drawn[column.name])
            if column.missing is not None:
                chance = bind(column.missing, scope)
                require_chance(chance)
                values = values._replace(missing=gaps[column.name].uniforms(rows, 0) < chance)
        block[column.name] = values
    return block


def _dressed(column: Column, drawn: Any) -> Values:
    if isinstance(drawn, Text):
        return Values(
            drawn.codes, [column.format.format(label) for label in drawn.labels] if column.format else drawn.labels
        )
    if column.format:
        return Values(np.arange(len(drawn)), list(map(column.format.format, drawn.tolist())))
    return Values(timestamps(drawn, column.clock) if column.clock else drawn)
