"""Resolving the columns that an expression names, and giving its parts from other rows a term each."""

import hashlib
from collections.abc import Collection, Iterable, Mapping
from functools import partial
from itertools import zip_longest
from typing import Any

from rvspec.diagnostics.faults import Fault, Path
from rvspec.expressions.forms import Form
from rvspec.expressions.lists import (
    Expanded,
    Items,
    ListExpander,
    OnDemand,
    call,
    literal,
)
from rvspec.expressions.partial import item_of, provided
from rvspec.expressions.tree import Expression, Node
from rvspec.expressions.types import is_shown
from rvspec.model.combinators.constant import computed
from rvspec.model.facts import Origin
from rvspec.model.tables.levels import REPLICATIONS, Level, Place
from rvspec.model.tables.terms import Aggregate, Helper, LookUp, Term
from rvspec.model.unbound import Computed, UnboundDistribution
from rvspec.spec.readers.directory import Location, TableEntry
from rvspec.spec.readers.times import Times


class TermExpander(ListExpander):
    """Resolves the names of columns and tables, and makes the terms that its subclasses need.

    While it works, a column goes by a key that is the same from every table. `localised` gives it a name again.
    """

    def __init__(
        self,
        location: Location,
        source: Expression,
        path: Path,
        constants: Mapping[str, Any],
        columns: Collection[str],
        variables: Collection[str],
    ) -> None:
        super().__init__({name: value for name, value in constants.items() if name not in variables})
        self._location, self._directory, self._hierarchy = location, location.directory, location.directory.hierarchy
        self._text, self._path, self._visible, self._variables = source.text, path, columns, variables
        self._places: dict[str, Place] = {}  # by key
        self._named_tables: dict[str, str | None] = {}  # by key: the table that an aggregate takes it to name
        self._whole_columns: dict[Node | Items, tuple[TableEntry, str]] = {}  # those written as table.column
        self._tables_named: dict[str, str] = {}  # by key: a table's own name, which only count takes
        self.parameters_read = {name for name in source.names if name in self.constants}
        self._serial = 0
        self._times = Times(self.constants)
        # By the value of a column: its table, its name, and the index of its row if it was looked up.
        self._sources: dict[Node, tuple[TableEntry, str, Node | None]] = {}

    # Names

    def named(self, name: str) -> Expanded:
        own = self._location.table
        if name == "t" and name in self._variables and self._location.level.of_paths:  # in a process's rate
            return self._times.column(Node(name), own, own.time)
        if name in self._variables or name in self.constants:
            return super().named(name)
        if name in self._visible and name in own.names:
            return self._column(own, name)
        if name == "replication" and name in self._visible:
            self._sources[value := self._key(Place(REPLICATIONS, name), None)] = own, name, None
            return value
        if name in own.lists:
            return self._columns(own, name)
        if found := self._directory.split(name):
            table, column = found
            whole = self._column(table, column) if column in table.names else self._columns(table, column)
            self._whole_columns[whole] = found
            return whole
        if name in self._visible:  # such as customers.replication
            return self._key(self._hierarchy.place(Level(own.name), name), None)
        self._tables_named[key := f"\0table {name}"] = name
        self._named_tables[key] = name
        return Node(key)

    def _key(self, place: Place, table: str | None) -> Node:
        key = f"\0{table}\0{place}"
        self._places[key], self._named_tables[key] = place, table
        return Node(key)

    def _column(self, table: TableEntry, name: str) -> Node:
        value = self._key(self._hierarchy.place(Level(table.name), name), table.name)
        value = self._unless_empty(table, name, value, self._key(Place(Level(table.name), "row"), table.name))
        self._sources[value] = table, name, None
        return self._times.column(value, table, name)

    def _columns(self, table: TableEntry, name: str) -> Items:
        self.parameters_read |= table.sized_by
        shown = name if table is self._location.table else f"{table.name}.{name}"
        return Items(OnDemand(table.lists[name], partial(self._column, table)), shown)

    def _unless_empty(self, table: TableEntry, name: str, value: Node, row: Node) -> Node:
        lines = table.file_columns[name].empty_lines if name in table.file_columns else None
        if lines is None:
            return value
        line = call(item_of(lines, f"{table.name}.{name}", "rows"), row)
        return call(provided(lambda line: empty_cell(table, name, line)), value, call("==", line, literal(0)), line)

    def shown(self, node: Node) -> str:
        place = self._places.get(node.name)
        return f'"{place.name}"' if place and is_shown(place.name) else "this"

    def localised(self, node: Node, level: Level) -> Computed:
        """Return an expression in the names that it has at some level, or raise if one of them is out of reach."""
        chain = self._hierarchy.chain(level)

        def local(key: str) -> Node:
            if key in self._tables_named:
                raise is_a_table(self._tables_named[key])
            if key not in self._places:
                return Node(key)
            (own, name), table = self._places[key], self._places[key].level.table
            if table is not None:
                self._require_values(self._directory.tables[table], name)
            if own not in chain:
                raise self._out_of_reach(self._as_written(own, name), level)
            if name.startswith("\0") or own == REPLICATIONS:
                return Node(name)
            if table != level.table:
                return Node(f"{table}.{name}")
            if name in self._variables:  # which would hide it, so it needs another name
                same = Computed(Expression(self._text, Node(name)), {}, (name,), self._path, text_allowed=True)
                return Node(self._new_helper(same, level))
            return Node(name)

        expression = Expression(self._text, node).renamed(local)
        parameters = {name: self.constants[name] for name in expression.names if name in self.constants}
        columns = (name for name in expression.names if name not in parameters and name not in self._variables)
        return Computed(expression, parameters, tuple(columns), self._path, text_allowed=True)

    def _require_values(self, table: TableEntry, name: str) -> None:
        if self._directory.is_text(table, name):
            message = (
                f'"{name}" is a template or a UUID, whose text is made only as it is written, so no expression can '
                "use it; show it in another template, or use what it is made from"
            )
            raise Fault("type", message)

    def _as_written(self, level: Level, name: str) -> Place:
        """A column to name in a message. `previous` and empty cells read `row`, though the text does not."""
        is_implied = name == "row" and f"{level.table}.row" not in self._text
        return Place(level, "" if is_implied else name)

    def _out_of_reach(self, place: Place, level: Level) -> Fault:
        table = str(place.level.table)
        if not is_shown(place.name):
            message = f"a part of this has a value for each row of {table}; put it in an aggregate, such as sum(...)"
            return Fault("unknown-name", message)
        name = f"{table}.{place.name}"
        if table == self._location.table.name:
            return Fault("cycle", f"{name} has no value yet where the rows of {table} are counted or made")
        aggregate = f"an aggregate, such as sum({name})"
        for key, names in self._directory.tables[table].lists.items():
            if place.name in names and f"{table}.{key}" in self._text and name not in self._text:
                fix = f"look up one row's, as in {table}.{key}[i][j], or take an aggregate, such as sum({name})"
                return Fault("unknown-name", f"{table}.{key} is a list in each row of {table}; {fix}")
        if level in self._hierarchy.chain(place.level) and level != REPLICATIONS:
            return Fault("unknown-name", f"{name} has a value for each row of {table}; take {aggregate}")
        return Fault(
            "unknown-name", f"{name} is in another table; look up one row, as in {name}[i], or take {aggregate}"
        )

    def _deepest(self, nodes: Iterable[Node]) -> str | None:
        """The deepest table that some expressions name."""
        names = (name for node in nodes for name in Expression("", node).names)
        tables = dict.fromkeys(filter(None, map(self._named_tables.get, names)))
        deepest = max(tables, key=lambda table: len(self._hierarchy.chain(Level(table))), default=None)
        for table in tables:
            if Level(table) not in self._hierarchy.chain(Level(deepest)):
                message = f"this names both {table} and {deepest}, of which neither lies under the other"
                raise Fault("conflict", f"{message}; look one up by its row, or make it a column of the other first")
        return deepest

    # Dates

    @property
    def mixes_clocks(self) -> bool:
        return self._times.mixes_clocks

    def applied(self, node: Node) -> Node:
        return self._times.applied(node)

    def _among(self, value: Expanded, options: Expanded) -> Node:
        if not (isinstance(value, Node) and self._times.is_time(value) and (items := self.singles(options))):
            return super()._among(value, options)
        return self.applied(call("in", value, *items))

    def date_part(self, name: str, time: Node) -> Node:
        return self._times.date_part(name, time) or super().date_part(name, time)

    def form(self, form: Form, operands: list[Expanded]) -> Expanded:
        return self._times.of_form(form, operands, super().form(form, operands))

    # Terms

    def _new_name(self, kind: str) -> str:
        """A name that is the same whenever this expression is read with the same values."""
        self._serial += 1
        location, scenario = self._location, self._directory.scenario if self._is_varied else None
        identity = location.table.name, location.level, location.copy, scenario, self._text, self._serial, self._path
        return f"\0{kind} {hashlib.blake2b(repr(identity).encode(), digest_size=8).hexdigest()}"

    @property
    def _is_varied(self) -> bool:
        return not self.parameters_read.isdisjoint(self._directory.varied_parameters)

    def _term(self, term: Term, table: str | None) -> Node:
        self._directory.store.add(term, varied=self._is_varied and isinstance(term, Helper | LookUp))
        return self._key(Place(term.level, term.name), table)

    def _of_rows(self, node: Node, level: Level, what: str) -> Computed:
        value = self.localised(node, level)
        for name in value.expression.names:
            if name in self._variables and name not in self.constants:
                message = f'{what} cannot use "{name}", which is this formula\'s own variable, not a column'
                raise Fault("conflict", message)
        return value

    def _helper(self, node: Node, level: Level) -> str:
        """The name at some level of a column that holds an expression's value."""
        value = self._of_rows(node, level, "an aggregate or a rank")
        if value.expression.root.is_name and value.columns:
            return value.columns[0]
        return self._new_helper(value, level)

    def _new_helper(self, value: Computed, level: Level) -> str:
        formula = UnboundDistribution(computed, {"value": value, "text": self._text}, self._path, Origin(self._path))
        name, text = self._new_name("formula"), f"a part of {self._text}"
        term = Helper(name, level, text, self._path, formula, copy=self._location.copy)
        self._term(term, level.table)
        return term.name

    def _as_column(self, node: Node, table: str, level: Level) -> Node:
        return self._key(self._hierarchy.place(level, self._helper(node, level)), table)

    def _new_aggregate(
        self, function: str, level: Level, table: str, *names: str | None, written: str = "", **others: Any
    ) -> Aggregate:
        """`written` is the function as the spec has it, such as sd for a variance."""
        if function == "all_rows":
            text = f"a look-up in {table}.{names[0]}" if is_shown(str(names[0])) else f"a look-up in {table}"
        elif function == "count":
            text = f"count({table})"
        elif is_shown(str(names[0])):
            text = f"{written or function}({table}.{names[0]})"
        else:
            text = f"{written or function} over {table}"
        columns: dict[str, Any] = dict(zip_longest(("value", "where", "by"), names))
        identity = *level, table, *columns.values(), others.get("keys"), others.get("p", 0.5)
        name = f"\0{function} {identity}"
        return Aggregate(name, level, text, self._path, function, table, **columns, **others)

    def _level_of(self, node: Node) -> Level:
        """The highest level at which an expression has one value."""
        levels = (self._places[key].level for key in Expression("", node).names if key in self._places)
        return max(levels, key=lambda level: len(self._hierarchy.chain(level)), default=REPLICATIONS)

    def _look_up(self, kept: Aggregate, index: Node) -> tuple[Node, Node]:
        table, level = self._deepest([index]), self._level_of(index)
        where = self._of_rows(index, level, "the index of a look-up")
        term = LookUp(self._new_name("look-up"), level, kept.text, self._path, kept.name, where)
        return self._term(term, table), self._key(Place(level, term.gives[1]), table)


def is_a_table(name: str) -> Fault:
    """Return the fault for a table's name where a value is needed."""
    return Fault("type", f'"{name}" is a table; write count({name}) for its rows, or {name}.COLUMN')


def empty_cell(table: TableEntry, column: str, line: int) -> Fault:
    """Return the fault for an empty cell of a table's file whose value is needed."""
    return Fault(
        "bad-cell", f'{table.node["file"]}:{line}: the cell under "{column}" is empty, but its value is needed here'
    )
