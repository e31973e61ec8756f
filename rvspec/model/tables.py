"""A whole spec, as a model: tables of columns, and where their uniforms come from."""

from collections.abc import Mapping
from dataclasses import field
from datetime import datetime
from pathlib import Path as FilePath
from typing import Any

from rvspec.model.facts import Request
from rvspec.model.faults import Path
from rvspec.model.law import Law
from rvspec.model.recipe import Deferred
from rvspec.numerics.arrays import frozen

FORMATS = ("csv", "tsv", "jsonl", "parquet", "arrow")
MICROSECONDS = {"seconds": 10**6, "minutes": 60 * 10**6, "hours": 3600 * 10**6, "days": 86400 * 10**6}
MICROSECONDS |= {"weeks": 7 * MICROSECONDS["days"], "milliseconds": 1000}


@frozen
class Clock:
    start: datetime
    unit: str


@frozen
class Column:
    name: str
    path: Path
    recipe: Deferred | Law
    law: Law  # the recipe bound to zero rows
    # These change what is written, but not what other columns see.
    missing: Any = None
    format: str | None = None
    clock: Clock | None = None
    hidden: bool = False


@frozen
class Table:
    name: str
    path: Path
    rows: int
    columns: Mapping[str, Column]  # as written
    order: tuple[str, ...]  # as drawn: left to right, but each after the columns that it reads

    @property
    def written(self) -> list[Column]:
        return [column for column in self.columns.values() if not column.hidden]


@frozen
class Generator:
    """The source of uniforms, by its name in a spec, with its constants."""

    name: str = "philox"
    settings: Mapping[str, Any] = field(default_factory=dict)


@frozen
class Output:
    format: str = "csv"
    escape_formulas: bool = True


@frozen
class Model:
    name: str
    seed: int | None
    parameters: Mapping[str, Any]
    tables: Mapping[str, Table]
    generator: Generator
    output: Output
    request: Request
    data_files: Mapping[str, FilePath]  # by their names in the spec
