"""Running a cycle: steps that need each other's earlier rows.

A segment is cut, where groups start, into stretches that do not depend on each other. A kernel goes down one stretch in
each place of its vectors. Where it gives a row up, or cannot be built, arrays take one row of every stretch at a time.
"""

from collections.abc import Collection, Hashable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rvspec.compiled.builder import KernelBuilder, Variable
from rvspec.compiled.driver import ROW_MULTIPLE
from rvspec.compiled.program import Program
from rvspec.compiled.tables import KernelTable, Lookup
from rvspec.compiled.target import target
from rvspec.compiled.values import FLOAT, INT, NotCompilable
from rvspec.diagnostics.faults import Fault
from rvspec.engine.fusion import Compiler, count_work, signature
from rvspec.engine.kernel_inputs import InputType, KernelColumns, input_type, supplied
from rvspec.engine.row_steps import RowStep, run_on_rows
from rvspec.engine.segments import Segment
from rvspec.engine.steps import StepRunner, in_labels_of
from rvspec.expressions.types import Type, numbers_of, type_of
from rvspec.model.tables.terms import Lag
from rvspec.model.unbound import Scope, bind
from rvspec.numerics.arrays import Array, Numbers
from rvspec.planner.work import Cycle, DrawInOrder
from rvspec.samplers.registry import scanner
from rvspec.uniforms.in_kernel import KernelStream
from rvspec.uniforms.rows import Addressing, KernelRows

COMPILE_FROM = 200  # passes over arrays, in all the runs of a spec; they take as long as tracing and compiling do

_START, _STOP, _GROUP_STOP = "\0start", "\0stop", "\0stop of its group"


class _ByRow(NamedTuple):
    """As a kernel's input: an array that it reads at its stretches' positions."""

    key: Hashable


class _Column(NamedTuple):
    """As a kernel's input: the values of a column within the segment, or in the last rows before it."""

    name: str
    is_earlier: bool = False


class _History(NamedTuple):
    """The values of a column in the last rows before a segment, and in its own."""

    earlier: Array
    own: Array

    def before(self, rows: Array, distance: int) -> Array:
        """Return its values some distance before these rows."""
        rows = rows - distance
        return np.where(
            rows < 0, self.earlier.take(rows + len(self.earlier), mode="clip"), self.own.take(rows, mode="clip")
        )

    def last_values(self) -> Array:
        """Return what is earlier for the next segment."""
        depth = len(self.earlier)
        return np.concatenate([self.earlier, self.own[-depth:]])[-depth:]


class _Carried(NamedTuple):
    """As a kernel's input: one of the tables that a column such as a queue carries from row to row."""

    column: str
    table: str


class _Carry(NamedTuple):
    last_values: dict[str, Array]
    has_stopped: bool


class CycleRunner:
    """Of the cycle's columns, only those in `kept` reach memory, and those that it looks back at."""

    def __init__(
        self,
        cycle: Cycle,
        kept: Collection[str],
        runner: StepRunner,
        compiler: Compiler,
    ) -> None:
        self._cycle, self._runner, self._streams, self._levels = cycle, runner, runner.streams, runner.levels
        self._compiler = compiler
        self._depth = max((lag.distance for lag in cycle.lags), default=0)
        self._sources = {lag.source for lag in cycle.lags}
        self._scanners: dict[Any, Any] = {
            step: scanner.find(step.plan.algorithm, step.column.law)
            for step in cycle.steps
            if isinstance(step, DrawInOrder)
        }
        self._stored = {
            n: kind for n, kind in cycle.gives.items() if n in kept or n in self._sources or n == cycle.until
        }

    def run(self, segment: Segment, out: Mapping[str, Array]) -> None:
        """Add the cycle's columns to a segment, in the arrays of `out` where their types fit.

        With `until`, they are 0 in the rows after a group's last.
        """
        carry, history = segment.carried.get(self._cycle, _Carry({}, False)), dict[str, _History]()
        kinds = self._stored | {name: type_of(segment[name]) for name in self._sources - self._stored.keys()}
        for name, kind in kinds.items():
            if name not in self._stored:
                own = numbers_of(segment[name])
            elif name in out and out[name].dtype == kind.dtype and not self._cycle.until:
                own = out[name]
            else:
                own = np.zeros(len(segment), kind.dtype)
            history[name] = _History(carry.last_values.get(name, np.zeros(self._depth, kind.dtype)), own)
        starts, stops = self._groups(segment, carry.has_stopped)
        last_start = starts[-1] if len(starts) else 0
        if len(starts):
            self._go_down(segment, history, kinds, starts, stops)
        segment.columns |= {name: kind.attach(history[name].own, name) for name, kind in self._stored.items()}
        until = self._cycle.until
        has_stopped = bool(until and (not len(starts) or history[until].own[last_start:].any()))
        last = {name: history[name].last_values() for name in self._sources}
        segment.carried[self._cycle] = _Carry(last, has_stopped)

    def _groups(self, segment: Segment, has_stopped: bool) -> tuple[Array, Array]:
        """Where each group's rows start and stop, but for one that `until` ended in the segment before."""
        assert segment.layout is not None
        stops = np.cumsum(segment.layout.sizes)
        skipped = int(has_stopped and segment.layout.firsts[0] > 0)
        return (stops - segment.layout.sizes)[skipped:], stops[skipped:]

    def _go_down(
        self, segment: Segment, history: Mapping[str, _History], kinds: Mapping[str, Type], starts: Array, stops: Array
    ) -> None:
        longest, is_in_order = int((stops - starts).max()), bool(self._scanners)
        width = target().width if len(segment) >= 4 * longest and not is_in_order else 1
        program = self._program(segment, width, len(segment) if is_in_order else longest + len(segment) // 1000)
        # After a row in which `until` holds, a stretch goes on from where that group's rows stop.
        group_stops = np.repeat(stops, np.diff(stops, prepend=0)) if self._cycle.until else stops[:0]
        if program or is_in_order:
            starts, stops = _merged(starts, stops, width)
        inputs = self._inputs(program, segment, history, group_stops) if program else {}
        while len(starts):
            if program:
                starts, stops = _run(program, inputs | self._carried_tables(segment), starts, stops)
            if len(starts):
                self._on_arrays(segment, history, kinds, starts)
                if until := self._cycle.until:
                    starts = np.where(history[until].own[starts] != 0, group_stops[starts], starts + 1)
                else:
                    starts = starts + 1
                starts, stops = starts[starts < stops], stops[starts < stops]

    def _on_arrays(
        self, segment: Segment, history: Mapping[str, _History], kinds: Mapping[str, Type], rows: Array
    ) -> None:
        """Work out some rows, whose earlier ones are known."""
        some = segment if len(segment) == 1 else segment.take(rows)
        for lag in self._cycle.lags:
            earlier = history[lag.source].before(rows, lag.distance)
            some.columns[lag.name] = in_labels_of(lag, kinds[lag.source], earlier)
            if self._runner.trace and lag.text and "\0" not in lag.source and some["row"][0] >= lag.distance:
                back = "in the row before" if lag.distance == 1 else f"{lag.distance:,} rows before"
                self._runner.note(f"{lag.source} {back}", some[lag.name])
        for step in self._cycle.steps:
            try:
                self._runner.run(step, some)
            except Fault as fault:
                fault.name_column(step.description)
                raise
        for name in self._stored:
            history[name].own[rows] = numbers_of(some[name])

    # The kernel

    def _program(self, segment: Segment, width: int, passes: int) -> Program | None:
        """The kernel, if there can be one and it pays. Without it the segment takes about `passes` over arrays."""
        cycle = self._cycle
        has_kernel = (
            isinstance(step, RowStep) or hasattr(self._scanners.get(step), "in_kernel") for step in cycle.steps
        )
        if len(segment) == 1 or not all(has_kernel):
            return None
        if min((count_work(step, "passes", passes) for step in cycle.steps), default=0) < COMPILE_FROM:
            return None
        types: dict[str, InputType] = {name: input_type(segment[name]) for name in cycle.needs}
        types |= cycle.gives | {lag.name: lag.type for lag in cycle.lags}
        addressing = Addressing(False, segment.rows.addressing.substreams_vary)
        key = (
            width,
            addressing,
            cycle.until,
            *self._stored,
            *(signature(step, types, self._levels) for step in cycle.steps),
        )
        return self._compiler.kept(cycle.steps[0], key, partial(self._traced, types, addressing, width), urgent=True)

    def _traced(self, types: Mapping[str, InputType], addressing: Addressing, width: int) -> Program | None:
        cycle, builder = self._cycle, KernelBuilder(width, is_scan=True)
        position, stop = Variable(builder.input(_START, INT)), builder.input(_STOP, INT)

        def read(key: Hashable, dtype: np.dtype[Any]) -> Numbers:
            return builder.given_table(_ByRow(key), dtype)[position]

        def table(name: str, is_earlier: bool = False) -> KernelTable:
            return builder.given_table(_Column(name, is_earlier), cycle.gives[name].dtype)

        def before(lag: Lag) -> Numbers:
            place, earlier = position - lag.distance, table(lag.source, is_earlier=True)
            return np.where(place < 0, earlier[place + earlier.length], table(lag.source)[place])

        def carried(column: str, name: str) -> Any:
            return builder.given_table(_Carried(column, name), FLOAT)

        try:
            # The last row's values stay in registers, since each row waits for them.
            last = {lag.source: Variable(before(lag)) for lag in cycle.lags if lag.distance == 1}
            with builder.loop_while(lambda: position < stop) as active:
                rows, columns = KernelRows(builder, addressing, read), KernelColumns(builder, types, read)
                for lag in cycle.lags:
                    earlier = last[lag.source].get() if lag.distance == 1 else before(lag)
                    columns.values[lag.name] = in_labels_of(lag, cycle.gives[lag.source], earlier)
                for step in cycle.steps:
                    scope = Scope(columns, width, levels=self._levels)
                    if isinstance(step, DrawInOrder):
                        law, own = bind(step.column.unbound, scope), partial(carried, step.column.name)
                        drawn = [self._scanners[step].in_kernel(law, columns["row"], own)]
                    else:
                        drawn = run_on_rows(step, scope, rows, partial(KernelStream, rows))
                    columns.values |= zip(step.gives, drawn, strict=True)
                for name, kind in self._stored.items():
                    values = builder.value(numbers_of(columns[name]), kind.dtype)
                    table(name).store(position, values, only=active)
                    if name in last:
                        last[name].set(values)
                # A stretch moves on even from a row that it gave up, so that no row waits for the last one's checks.
                following: Numbers = position + active
                if cycle.until:
                    has_ended = builder.rows_in_play(columns[cycle.until] != 0)
                    following = np.where(has_ended, read(_GROUP_STOP, INT), following)
                position.set(following)
            builder.output(_START, position - ~builder.rows_in_play())
            builder.output(_STOP, stop)
            kernel = builder.finish()
        except (NotCompilable, Fault):  # arrays will raise the fault again, with its row
            return None
        return Program([kernel], [_START, _STOP])

    def _carried_tables(self, segment: Segment) -> dict[Hashable, Lookup]:
        return {
            _Carried(step.column.name, name): table
            for step, kind in self._scanners.items()
            for name, table in segment.carried.setdefault(step, kind()).tables(step.column.law, len(segment)).items()
        }

    def _inputs(
        self, program: Program, segment: Segment, history: Mapping[str, _History], group_stops: Array
    ) -> dict[Hashable, Any]:
        inputs: dict[Hashable, Any] = {}
        plain = [key for key in program.inputs if not isinstance(key, _ByRow | _Column | _Carried)]
        of_segment = [key.key for key in program.inputs if isinstance(key, _ByRow) and key.key != _GROUP_STOP]
        by_row = supplied(of_segment, segment, self._streams, as_arrays=True) | {_GROUP_STOP: group_stops}
        for key in program.inputs:
            if isinstance(key, _ByRow):
                inputs[key] = Lookup(np.ascontiguousarray(by_row[key.key]))
            elif isinstance(key, _Column):
                inputs[key] = Lookup(history[key.name].earlier if key.is_earlier else history[key.name].own)
        return inputs | supplied(plain, segment, self._streams)


def _run(program: Program, inputs: Mapping[Hashable, Any], starts: Array, stops: Array) -> tuple[Array, Array]:
    """Go down each stretch as far as the kernel can, and return what is left of those that it did not finish."""
    ends = np.zeros((2, len(starts) + -len(starts) % ROW_MULTIPLE), np.int64)
    ends[:, : len(starts)] = starts, stops
    program.run(ends.shape[1], inputs, {_START: ends[0], _STOP: ends[1]})
    left = ends[0] < ends[1]
    return ends[0, left], ends[1, left]


def _merged(starts: Array, stops: Array, count: int) -> tuple[Array, Array]:
    """Consecutive groups joined into at most `count` stretches of about one length."""
    cuts = np.unique(
        np.searchsorted(starts, np.linspace(starts[0], stops[-1], count, endpoint=False)).clip(max=len(starts) - 1)
    )
    return starts[cuts], np.append(starts[cuts[1:]], stops[-1])
