"""One run of a model: its seed, its streams, and each table as a series of blocks."""

import secrets
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

import numpy as np

from rvspec.engine.blocks import Block, draw_columns, present
from rvspec.engine.threads import available_workers, in_order
from rvspec.model.expressions.text import Text
from rvspec.model.faults import located
from rvspec.model.generators import seed_range, sequence
from rvspec.model.tables import Model, Table
from rvspec.numerics.arrays import quiet
from rvspec.planner.plan import Plan
from rvspec.samplers.trace import Trace
from rvspec.uniforms.philox import PhiloxStream
from rvspec.uniforms.rows import Rows
from rvspec.uniforms.sequential import DealtStream, SequentialStream, take_uniforms
from rvspec.uniforms.stream import Stream

R = TypeVar("R")

# Smaller blocks would stay in a faster cache, but threads would then spend their time passing the GIL.
BLOCK_ROWS = 131072
BLOCK_VALUES = 2**21


def fresh_seed(model: Model) -> int:
    seeds = seed_range(model.generator) or range(2**53)
    return seeds.start + secrets.randbelow(seeds.stop - seeds.start)


class Run:
    """With a classic generator, take its tables in order: they share one sequence."""

    def __init__(
        self,
        model: Model,
        plans: Mapping[str, Mapping[str, Plan]],
        seed: int | None = None,
        rows: int | range | None = None,
        workers: int | None = None,
    ) -> None:
        self.model, self.plans, self.requested_rows = model, plans, rows
        seed = model.seed if seed is None else seed
        self.seed_was_drawn = seed is None and model.generator.name != "replay"
        self.seed = fresh_seed(model) if self.seed_was_drawn else seed or 0
        self.workers = workers or available_workers()
        with located(("seed",)):
            self._sequence = None if model.generator.name == "philox" else sequence(model.generator, self.seed)
        _keep_freed_memory()

    def rows_of(self, table: Table) -> range:
        rows = self.requested_rows
        return rows if isinstance(rows, range) else range(table.rows if rows is None else rows)

    def blocks(self, table: Table, finish: Callable[[range, Block], R]) -> Iterator[R]:
        """At least one block, even of no rows. `finish` runs on the thread that drew it."""
        wanted = self.rows_of(table)
        size = min(BLOCK_ROWS, max(BLOCK_VALUES // len(table.columns), 256))
        draw, gaps = self.drawer(table), self._philox(table, "missing")

        @quiet
        def work(span: range) -> R:
            return finish(span, present(table, draw(span), Rows(span), gaps))

        if self._sequence is None:
            yield from in_order(work, _spans(wanted, size), min(self.workers, -(-len(wanted) // size) or 1))
            return
        for span in _spans(range(wanted.start), size):
            quiet(draw)(span)
        yield from map(work, _spans(wanted, size))
        if isinstance(self.requested_rows, range) and table.name != list(self.model.tables)[-1]:
            for span in _spans(range(wanted.stop, table.rows), size):
                quiet(draw)(span)

    def drawer(self, table: Table, trace: Trace | None = None) -> Callable[[range], dict[str, Any]]:
        plans, uniforms = self.plans[table.name], self._sequence
        if uniforms is None:
            streams = self._philox(table, "values")
            return lambda span: draw_columns(table, plans, streams, Rows(span), trace)
        if trace is None and all(plan.inverts or plan.method == "none" for plan in plans.values()):
            return lambda span: draw_columns(table, plans, _dealt(table, plans, uniforms, len(span)), Rows(span))
        streams = {name: SequentialStream(uniforms) for name in table.order}

        def row_by_row(span: range) -> dict[str, Any]:
            rows = [draw_columns(table, plans, streams, Rows(one), trace) for one in _spans(span, 1)]
            return {name: _joined([row[name] for row in rows]) for name in table.order}

        return row_by_row

    def _philox(self, table: Table, purpose: str) -> dict[str, Stream]:
        return {name: PhiloxStream(self.seed, table.name, name, purpose) for name in table.order}


def _spans(rows: range, size: int) -> Iterator[range]:
    for start in range(0, max(len(rows), 1), size):
        yield rows[start : start + size]


def _dealt(table: Table, plans: Mapping[str, Plan], uniforms: Iterator[float], rows: int) -> dict[str, Stream]:
    """Each column takes one uniform a row, or none, so a whole block's can be drawn at once."""
    takers = [name for name in table.order if plans[name].inverts]
    hands = dict(zip(takers, take_uniforms(uniforms, rows * len(takers)).reshape(rows, len(takers)).T, strict=True))
    return {name: DealtStream(hands.get(name, np.empty(0))) for name in table.order}


def _joined(parts: list[Any]) -> Any:
    if isinstance(first := parts[0], Text):
        return Text(np.concatenate([part.codes for part in parts]), first.labels, first.name)
    return np.concatenate(parts)


def _keep_freed_memory() -> None:
    """glibc hands block-sized arrays back to the system, and faults them in again, until it has freed a larger one."""
    np.empty(30 * 2**20, np.uint8)
