"""Which parts of an expression are times on a clock, so that they can meet quoted dates, and `year` and the like."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rvspec.diagnostics.faults import Fault
from rvspec.expressions.forms import Form
from rvspec.expressions.function import Comparison
from rvspec.expressions.lists import Expanded, call, literal
from rvspec.expressions.tree import Node
from rvspec.expressions.types import Labelled
from rvspec.model.tables.dates import date_part, to_microseconds, value_at
from rvspec.model.tables.options.clock import Clock
from rvspec.spec.readers.directory import TableEntry

# The calls that give a time when their first operand is one.
_KEEPING_THE_CLOCK = ("previous", "min", "max", "first", "last", "mean", "median", "quantile")


class Times:
    """Follows clocks through one expression, as it is expanded from its names up."""

    def __init__(self, constants: Mapping[str, Any]) -> None:
        self._constants = constants
        self._clocks: dict[Node, Clock] = {}
        self.mixes_clocks = False  # whether times on different clocks were compared or subtracted as plain numbers

    def column(self, value: Node, table: TableEntry, name: str) -> Node:
        """Note the clock of a column's value, if it has one, and return that value."""
        if name in table.clocks:
            self._clocks[value] = table.clocks[name]
        return value

    def is_time(self, node: Node) -> bool:
        return node in self._clocks

    def of_form(self, form: Form, operands: Sequence[Expanded], result: Expanded) -> Expanded:
        if form.name in _KEEPING_THE_CLOCK and isinstance(result, Node) and operands and operands[0] in self._clocks:
            assert isinstance(operands[0], Node)
            self._clocks[result] = self._clocks[operands[0]]
        return result

    def applied(self, node: Node) -> Node:
        """Return a call with its dates as numbers, and note whether it gives a time."""
        times = [operand for operand in node.operands if operand in self._clocks]
        if not times:
            return node
        name, is_comparison = node.function.name, isinstance(node.function, Comparison)
        if (is_comparison or name in ("-", "min", "max")) and not self._share_a_clock(times):
            self.mixes_clocks = True
        if is_comparison:
            return self._compared(node, times)
        if name == "if":
            times = [operand for operand in node.operands[::2] if operand in self._clocks]
        is_shifted = len(times) == 1 and (name == "+" or (name == "-" and times[0] is node.operands[0]))
        is_rounded = name in ("floor", "ceil", "round") and times[0] is node.operands[0]
        if times and (is_shifted or is_rounded or name in ("if", "min", "max")) and self._share_a_clock(times):
            self._clocks[node] = self._clocks[times[0]]
        return node

    def date_part(self, name: str, time: Node) -> Node | None:
        """Return `year` or the like of a value, or None if that is not a time."""
        return date_part(name, time, self._clocks[time]) if time in self._clocks else None

    def _share_a_clock(self, times: list[Node]) -> bool:
        clocks = [self._clocks[time] for time in times]
        return len({(clock.start, clock.unit, clock.zone) for clock in clocks}) == 1

    def _label(self, node: Node) -> str | None:
        if node.is_literal and node.type.labels:
            return node.type.labels[node.value]
        value = self._constants.get(node.name) if node.is_name else None
        return value.labels[value.codes] if isinstance(value, Labelled) else None

    def _compared(self, node: Node, times: list[Node]) -> Node:
        if all(self._label(operand) is None for operand in node.operands):
            return node
        clock = self._clocks[times[0]]
        if not self._share_a_clock(times):
            raise Fault(
                "conflict", 'this compares a date with times on different clocks; join two comparisons by "and"'
            )

        def as_number(operand: Node) -> Node:
            if (date := self._label(operand)) is not None:
                return literal(np.float64(value_at(date, clock)))
            return call(to_microseconds(clock.unit), operand) if operand in self._clocks else operand

        return replace(node, operands=tuple(map(as_number, node.operands)))
