"""The names that expressions may use, and the expressions themselves."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import field
from typing import Any

import numpy as np

from rvspec.diagnostics.faults import Fault, Path, fault_at, located
from rvspec.diagnostics.wording import listing, nearest, suggestion
from rvspec.expressions.functions import FUNCTIONS
from rvspec.expressions.list_values import ListValue
from rvspec.expressions.lists import Expanded, ListExpander
from rvspec.expressions.parser import parse
from rvspec.expressions.tree import Expression, Node
from rvspec.expressions.types import Labelled
from rvspec.model.tables.levels import Level
from rvspec.model.unbound import Computed, OpenFormula, empty_scope
from rvspec.numerics.arrays import frozen
from rvspec.spec.advice.notices import dates_as_arithmetic, different_clocks, label_as_subtraction
from rvspec.spec.readers.directory import Location, TableEntry, column_named
from rvspec.spec.readers.relations import RelationExpander

_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_NO_COLUMNS = empty_scope({})
_MAX_HINTS = 50  # each compares a name with every column, which would be quadratic in a wide table


class AlreadyReported(Exception):
    """This depends on something whose own mistake has been reported."""


@frozen
class Names:
    parameters: Mapping[str, Any]  # None for one that could not be read
    columns: Collection[str] = ()
    read: set[str] = field(default_factory=set)  # the parameters used since this was last cleared
    ever_read: set[str] = field(default_factory=set)
    notices: list[Fault] = field(default_factory=list)  # where to put those on the expressions that it reads
    location: Location | None = None  # if its expressions stand in a table
    draw: Callable[[dict[str, Any], Path], Expression] | None = None  # reads a distribution in place of a number
    _hints: dict[tuple[str, str], str] = field(default_factory=dict)

    def knows(self, name: str) -> bool:
        return name in self.parameters or name in self.columns

    def value(self, node: Any, path: Path, text_allowed: bool = False) -> Any:
        """Read a number, or a `Computed` if it depends on the row."""
        if isinstance(node, dict):
            if self.draw is None or not (self.location or self.columns):
                raise fixed_before_any_draw(path)
            drawn = self.draw(node, path)
            return Computed(drawn, {}, drawn.names, path, text_allowed)
        if not isinstance(node, str):
            return int(node) if isinstance(node, int) else np.float64(node)
        computed = Computed(*self._resolve(node, path, ()), text_allowed)
        if text_allowed:
            self.notices.extend(label_as_subtraction(node, path, in_list=False))
        return computed if computed.columns else computed.bind(_NO_COLUMNS)

    @contextmanager
    def noting_reads(self) -> Iterator[set[str]]:
        """Give a set that afterwards holds the parameters which were read meanwhile."""
        before, meanwhile = set(self.read), set[str]()
        self.read.clear()
        try:
            yield meanwhile
        finally:
            meanwhile.update(self.read)
            self.read.update(before)

    def any_value(self, node: Any, path: Path, only_a_list: bool = False) -> Any:
        """Read a value or a list: a `ListValue` if it is fixed, a `WholeList`, or a list of what this gives.

        With `only_a_list`, table.column is the whole column even where this row has a value of it.
        """
        if not isinstance(node, str):
            return self.value(node, path)
        expression = self._checked(node, path, ())
        if not (self._must_expand(expression, ()) or (only_a_list and self.location)):
            return self.value(node, path, text_allowed=True)
        with located(path):
            expander = self._expander(expression, path, ())

            def read(value: Expanded) -> Any:
                if isinstance(value, ListValue):
                    return value
                if not isinstance(value, Node):
                    return [read(item) for item in expander.items_of(value)]
                if isinstance(expander, RelationExpander) and expander.is_whole_column(value):
                    return expander.whole_list(value)
                computed = self._finished(expander, value, expression, path)
                return computed if computed.columns else computed.bind(_NO_COLUMNS)

            expanded, whole = expander.expand(expression), None
            if only_a_list and isinstance(expander, RelationExpander) and isinstance(expanded, Node):
                whole = expander.whole_list(expanded)
            result = read(expanded) if whole is None else whole
            self._note_read(getattr(expander, "parameters_read", ()))
            return result

    def formula(self, node: Any, path: Path, variables: Collection[str]) -> OpenFormula:
        return OpenFormula(*self._resolve(str(node), path, variables))

    def column_shown(self, field: str, path: Path) -> tuple[TableEntry, str, Callable[[str], str]]:
        """Return the table and the column that a field of a template names.

        The function gives the name here of any column that the same row of that table has.
        """
        assert self.location is not None
        own = self.location.table
        if field == "timestamp" and field in own.clocks and field not in own.names:
            return own, field, str
        text = f"`{field}`" if field in self.columns and "`" not in field else field
        fix = "a field is a column, as in {first}, {customers.name} or {products.name[product]}"
        try:
            is_a_column = column_named(parse(text)) is not None
        except Fault:
            is_a_column = False
        if is_a_column:
            try:
                expression = self._checked(text, path, ())
            except Fault as fault:
                fault.message = fault.message.partition("; for the text itself")[0]  # which is advice on formulas
                raise
            expander = self._expander(expression, path, ())
            assert isinstance(expander, RelationExpander)
            if found := expander.source_of(expander.single(expander.expand(expression))):
                return found
        raise Fault("format", f"{{{field}}} is not a column; {fix}, so make anything else a hidden column first")

    def is_expression(self, text: str) -> bool:
        """Tell whether the text is a formula in names that exist, for places that take labels too.

        What the first release could not read stays a label there.
        """
        try:
            return not _DATE.match(text) and not parse(text).is_new and all(map(self.knows, parse(text).names))
        except Fault:
            return False

    def kept_as_text(self, text: str, path: Path, fix: str) -> Iterator[Fault]:
        """Yield a notice if a label would be an expression, but for the syntax that it uses."""
        with suppress(Fault):
            expression = parse(text)
            if expression.is_new and all(map(self.knows, expression.names)):
                yield fault_at(path, "expression-as-text", f'"{text}" is taken as text; for its value, {fix}')

    def unknown_in(self, expression: Expression, path: Path, variables: Collection[str]) -> Iterator[Fault]:
        for name in expression.names:
            if name not in variables and not self.knows(name) and not self._reaches(name, expression):
                key = name, expression.text
                if key not in self._hints and len(self._hints) < _MAX_HINTS:
                    self._hints[key] = self._hint(name, expression, variables)
                yield fault_at(path, "unknown-name", f'unknown name "{name}"{self._hints.get(key, "")}')

    def _reaches(self, name: str, expression: Expression) -> bool:
        if self.location is None:
            return False
        if self.location.is_faulty(name):
            raise AlreadyReported
        return self.location.reaches(name) and (expression.has_forms or name not in self.location.directory.tables)

    def _checked(self, text: str, path: Path, variables: Collection[str]) -> Expression:
        """Parse an expression, all of whose names must exist."""
        with located(path):
            if _DATE.fullmatch(text):
                raise Fault("type", f"a number is needed here, but {text} is a date; see clock for timestamps")
            expression = parse(text)
        for fault in self.unknown_in(expression, path, variables):
            raise fault
        self.notices.extend(dates_as_arithmetic(text, path))
        self._note_read(name for name in expression.names if name not in variables and name in self.parameters)
        return expression

    def _note_read(self, parameters: Iterable[str]) -> None:
        names = list(parameters)
        self.read.update(names)
        self.ever_read.update(names)
        if any(self.parameters[name] is None for name in names):
            raise AlreadyReported

    def _must_expand(self, expression: Expression, variables: Collection[str]) -> bool:
        """Tell whether it has lists, relations or dates, or is worked out for the rows of another table."""
        free, location = [name for name in expression.names if name not in variables], self.location
        if expression.has_forms or any(isinstance(self.parameters.get(name), ListValue) for name in free):
            return True
        times = 0 if location is None else sum(map(location.has_clock, expression.names))
        if times > 1 or (times and self._has_labels(expression)):
            return True
        columns = [name for name in free if name not in self.parameters]
        if location is None or not columns:
            return False
        is_elsewhere = location.level.table != location.table.name
        return is_elsewhere or any(name not in self.columns or location.is_special(name) for name in columns)

    def _has_labels(self, expression: Expression) -> bool:
        return expression.has_labels or any(isinstance(self.parameters.get(n), Labelled) for n in expression.names)

    def _expander(self, expression: Expression, path: Path, variables: Collection[str]) -> ListExpander:
        constants = {name: self.parameters[name] for name in expression.names if name in self.parameters}
        if self.location is not None:
            return RelationExpander(self.location, expression, path, constants, self.columns, variables)
        if self.columns:  # a definition that no table uses
            raise AlreadyReported
        return ListExpander({name: value for name, value in constants.items() if name not in variables})

    def _finished(self, expander: ListExpander, value: Expanded, source: Expression, path: Path) -> Computed:
        if isinstance(expander, RelationExpander):
            assert self.location is not None
            if expander.mixes_clocks:
                self.notices.append(different_clocks(path))
            return expander.localised(expander.single(value), self.location.level)
        expression = Expression(source.text, expander.single(value))
        constants = {name: expander.constants[name] for name in expression.names if name in expander.constants}
        return Computed(expression, constants, (), path, text_allowed=True)

    def _resolve(
        self, text: str, path: Path, variables: Collection[str]
    ) -> tuple[Expression, Mapping[str, Any], tuple[str, ...], Path]:
        expression = self._checked(text, path, variables)
        if self._must_expand(expression, variables):
            with located(path):
                expander = self._expander(expression, path, variables)
                found = self._finished(expander, expander.expand(expression), expression, path)
            self._note_read(getattr(expander, "parameters_read", ()))
            return found.expression, found.parameters, found.columns, path
        free = [name for name in expression.names if name not in variables]
        parameters = {name: self.parameters[name] for name in free if name in self.parameters}
        return expression, parameters, tuple(name for name in free if name not in parameters), path

    def _hint(self, name: str, expression: Expression, variables: Collection[str]) -> str:
        if name == "e":
            return "; write exp(1) for it, and exp(x) for e^x"
        if name in FUNCTIONS or name in ("previous", "interp", "digitize"):
            return f"; it is a function, so write {name}(...)"
        if name == "index":
            return "; only a column with copies has one, and the number of the row is row"
        if name.lower() in ("infinity", "inf"):
            return '; did you mean "inf"?'
        known = list(dict.fromkeys([*variables, *self.parameters, *sorted(self.columns)]))
        if self.location is not None:
            known += [each for each in self.location.lists_in_sight() if each not in known]
        awkward = [
            column for column in known if not column.replace(".", "_").isidentifier() and column in expression.text
        ]
        if awkward:
            return f"; write `{awkward[0]}` in backticks"
        first, _, rest = name.partition(".")
        for mapping in (first, *expression.names):
            label = rest if mapping == first else name
            if label in (getattr(self.parameters.get(mapping), "keys", None) or ()):
                return f"; a label goes in quotes and brackets, as in {mapping}['{label}']"
        if qualified := [column for column in known if column.endswith(f".{name}")]:
            return f'; did you mean "{qualified[0]}"?'
        if self.location is not None and (hint := _in_other_tables(name, self.location)):
            return hint
        if name == "row" or (self.location is not None and name in self.location.table.names):
            return "; it has a value for each row, but this is settled before there are any rows"
        otherwise = f"the names here are {listing(known)}" if known else "define it under parameters"
        if expression.root.is_name:
            otherwise += f"; for the text itself, write \"'{name}'\""
        elif re.search(rf"(==|!=|\bin\b)[\s\[(]*{re.escape(name)}\b", expression.text):
            otherwise += f"; a label needs quotes, as in '{name}'"
        return suggestion(name, known, otherwise)


def fixed_before_any_draw(path: Path) -> Fault:
    key = next(step for step in reversed(path) if isinstance(step, str))
    return fault_at(path, "type", f"{key} is fixed before any draw, so it cannot hold a distribution")


def _in_other_tables(name: str, location: Location) -> str:
    """Return the end of a message about a name that another table has, or nearly has."""
    tables, (first, _, column) = location.directory.tables, name.partition(".")
    if column and first in tables:
        known = [*tables[first].names, *tables[first].lists]
        meant = nearest(column, known)
        return f'; did you mean "{first}.{meant}"?' if meant else f"; {first} has {listing(known)}"
    if column and len(tables) > 1:
        meant = nearest(first, tables)
        return (
            f'; did you mean "{meant}.{column}"?' if meant else f'; there is no table "{first}", only {listing(tables)}'
        )
    if name in tables:
        return f"; it is a table, so write count({name}) for its rows, or {name}.COLUMN"
    for table in (table for table in tables.values() if name != "row" and table is not location.table):
        full = f"{table.name}.{name}"
        if name in table.lists:
            return f"; it is a list in each row of {table.name}, so look up a row and an item, as in {full}[i][j]"
        if name in table.names and Level(location.table.name) in location.directory.hierarchy.chain(Level(table.name)):
            return f"; it is a column of {table.name}, so write {full} within an aggregate, as in sum({full})"
        if name in table.names:
            return f"; it is a column of {table.name}, so look up a row, as in {full}[i], or write sum({full})"
    return ""
