"""A table's columns: their laws, the order to draw them in, and how they are written."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

import numpy as np

from rvspec.model.expressions.functions import CONSTANTS
from rvspec.model.expressions.text import Text
from rvspec.model.faults import Fault, Path, fault_at, located
from rvspec.model.law import Law
from rvspec.model.presentation import require_chance, require_format
from rvspec.model.recipe import bind, empty_scope, needs
from rvspec.model.tables import Clock, Column
from rvspec.spec.distributions import Builder
from rvspec.spec.findings import Findings


def read_columns(
    nodes: Mapping[str, Any], path: Path, builder: Builder, findings: Findings
) -> tuple[dict[str, Column], tuple[str, ...]]:
    """The columns that are valid, as written, and their names in the order to draw them."""
    recipes = {}
    for name, node in nodes.items():
        with findings.collecting((*path, name)):
            _require_name(name, builder)
            if findings.well_formed((*path, name)):
                recipes[name] = builder.distribution(node, (*path, name))

    laws: dict[str, Law] = {}
    no_rows: dict[str, Any] = {}
    for name in _drawing_order({name: needs(recipe) for name, recipe in recipes.items()}, findings):
        with findings.collecting((*path, name)):
            if all(needed in laws or needed == "row" for needed in needs(recipes[name])):
                law = laws[name] = bind(recipes[name], empty_scope(no_rows))
                values = np.empty(0, np.int64 if law.integer else np.float64)
                no_rows[name] = Text(values, law.labels, name) if law.labels else values

    columns = {}
    for name in filter(laws.__contains__, nodes):
        with findings.collecting((*path, name)):
            options = _options(nodes[name], (*path, name), laws[name], builder, no_rows)
            columns[name] = Column(name, (*path, name), recipes[name], laws[name], **options)
    return columns, tuple(laws)


def _require_name(name: str, builder: Builder) -> None:
    if name in builder.names.parameters:
        raise Fault("name", f'"{name}" is both a parameter and a column; rename one')
    if not name.strip():
        raise Fault("name", "a column needs a name")
    if name in ("row", *CONSTANTS):
        raise Fault("name", f'"{name}" has a meaning of its own in expressions; rename the column')


def _drawing_order(needed: Mapping[str, Mapping[str, Path]], findings: Findings) -> Iterator[str]:
    """Left to right, but each column after those it reads. `graphlib` would not keep the written order."""
    done: set[str] = set()
    for first in needed:
        trail = {} if first in done else {first: iter(needed[first])}
        while trail:
            name, waiting = next(reversed(trail.items()))
            other = next(waiting, None)
            if other is None:
                del trail[name]
                done.add(name)
                yield name
            elif other in trail:
                cycle = " -> ".join([*list(trail)[list(trail).index(other) :], other])
                message = f"{other} depends on itself, in the cycle {cycle}; a column cannot use its own value"
                findings.errors.append(fault_at(needed[name][other], "cycle", message))
            elif other in needed and other not in done:
                trail[other] = iter(needed[other])


def _options(node: dict[str, Any], path: Path, law: Law, builder: Builder, no_rows: dict[str, Any]) -> dict[str, Any]:
    options: dict[str, Any] = {"hidden": node.get("hidden", False), "format": node.get("format")}
    if "missing" in node:
        chance = options["missing"] = builder.names.value(node["missing"], (*path, "missing"))
        if all(name in no_rows or name == "row" for name in needs(chance)):
            require_chance(bind(chance, empty_scope(no_rows)))
    if "format" in node:
        with located((*path, "format")):
            if "clock" in node:
                raise Fault("conflict", "a column takes format or clock, not both")
            require_format(node["format"], law)
    if "clock" in node:
        if law.labels:
            raise Fault("type", "clock needs numbers, but this column is text", ("clock",))
        options["clock"] = Clock(_timestamp(node["clock"]["start"]), node["clock"]["unit"])
    return options


def _timestamp(text: str) -> datetime:
    try:
        start = datetime.fromisoformat(text)
    except ValueError:
        message = f'"{text}" is not a date and time; write it as 2026-01-05T06:00'
        raise Fault("type", message, ("clock", "start")) from None
    if start.tzinfo:
        raise Fault("type", f'timestamps have no time zone; remove it from "{text}"', ("clock", "start"))
    return start
