"""Data that already exists: a dataset's folder, a folder with a file for each table, or one file."""

import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from rvspec.analysis.checking.batches import Batch, gathered, joined
from rvspec.analysis.checking.decoding import decode
from rvspec.analysis.checking.fresh import inherited_names
from rvspec.analysis.reading import about, find_title, frames_of
from rvspec.engine.segments import UNIT
from rvspec.model.faults import Fault, quoted
from rvspec.model.output import FORMATS
from rvspec.model.rowwise import take
from rvspec.model.tables import Model, Table
from rvspec.numerics.arrays import Array
from rvspec.output.manifest import MANIFEST
from rvspec.planner.study import Study


@dataclass(frozen=True)
class Holding:
    """Where each table's rows are, and what a manifest says of how they were made."""

    source: str
    tables: dict[str, list[Path] | pl.DataFrame]
    manifest: dict[str, Any] = field(default_factory=dict)

    @property
    def overrides(self) -> dict[str, Any]:
        return dict(self.manifest.get("overrides") or {})


def find_files(path: Path, model: Model) -> Holding:
    path = path.parent if path.name == MANIFEST else path
    with about(path):
        if not path.exists():
            raise Fault("file", "there is no such file or folder")
        if (path / MANIFEST).is_file():
            return _from_manifest(path, model)
        if path.is_dir() and not any(path.glob("part-*")):
            entries = [entry for entry in sorted(path.iterdir()) if entry.suffix[1:] in (*FORMATS, "xlsx")]
            found = {entry.stem: _parts(entry) for entry in entries if entry.stem in model.tables}
            if not found:
                raise Fault("file", f"this folder has no {MANIFEST}, and no file named after {quoted(model.tables)}")
            return Holding(str(path), dict(found))
        return Holding(str(path), {_table_in(path, model): _parts(path)})


def _table_in(path: Path, model: Model) -> str:
    """The only table, or the one that the file is named after, or the one whose columns it has."""
    if len(model.tables) == 1 or path.stem in model.tables:
        return path.stem if path.stem in model.tables else next(iter(model.tables))
    frame = next(frames_of(_parts(path)[0]))
    alike = [name for name, t in model.tables.items() if all(find_title(frame, field.name) for field in t.fields)]
    if len(alike) != 1:
        message = f"the spec has the tables {quoted(model.tables)}; name the file after one, or give their folder"
        raise Fault("unknown-name", message)
    return alike[0]


def _parts(path: Path) -> list[Path]:
    return sorted(path.glob("part-*")) if path.is_dir() else [path]


def _from_manifest(folder: Path, model: Model) -> Holding:
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        listed = [(str(record["table"]), folder / record["path"]) for record in manifest["files"]]
        dict(manifest["overrides"]["parameters"])
    except (ValueError, LookupError, TypeError):
        raise Fault("file", f"its {MANIFEST} is damaged, or was not written by rvspec") from None
    tables = {name: [path for table, path in listed if table == name] for name in model.tables}
    if len(tables) == 1 == len({table for table, _ in listed}):
        tables = {next(iter(tables)): [path for _, path in listed]}
    for name, paths in tables.items():
        if not paths:
            raise Fault("unknown-name", f'this dataset has no table "{name}"')
    return Holding(str(folder), dict(tables), manifest)


class Files:
    """A child's rows are joined to its parent's, so those columns of a parent that are read stay in memory."""

    drawn = False

    def __init__(self, holding: Holding, study: Study) -> None:
        self._holding, self._study = holding, study
        self._parents: dict[tuple[str, int], Batch] = {}
        rows = holding.overrides.get("rows")
        self._rows = range(*rows) if isinstance(rows, list) else None if rows is None else range(rows)
        self._replications: set[int] = set()

    def has(self, table: Table) -> bool:
        return table.name in self._holding.tables

    def units(self, table: Table, scenario: int) -> tuple[range, range] | None:
        """Only a manifest says how many rows there should be."""
        count = self._study.scenario(scenario).model.tables[table.name].count
        if not self._holding.manifest or not isinstance(count, int):
            return None
        return range(max(len(self._replications), 1)), range(count) if self._rows is None else self._rows

    def batches(self, table: Table, scenarios: Collection[int]) -> Iterator[tuple[int, Batch]]:
        model, kept = self._study.first.model, dict[int, list[Batch]]()
        is_parent = any(other.parent == table.name for other in model.tables.values())
        inherited = inherited_names(model, table) | {"replication", UNIT}
        for number, batch in self._by_scenario(table, scenarios):
            batch = self._with_parent(table, number, batch)
            yield number, batch
            if is_parent:
                values, unknown = (
                    {k: v for k, v in d.items() if k in inherited} for d in (batch.values, batch.unknown)
                )
                kept.setdefault(number, []).append(Batch(batch.size, values, {}, unknown))
        self._parents |= {(table.name, number): joined(batches) for number, batches in kept.items()}

    def _by_scenario(self, table: Table, scenarios: Collection[int]) -> Iterator[tuple[int, Batch]]:
        counter, held = _RowCounter(table, self._first_unit), self._holding.tables[table.name]
        wanted = [field.name for field in table.fields]
        for source in [held] if isinstance(held, pl.DataFrame) else held:
            with about(self._holding.source if isinstance(source, pl.DataFrame) else source):
                plain = bool(self._holding.manifest)
                frames = [source] if isinstance(source, pl.DataFrame) else frames_of(source, wanted, plain)
                loose = not plain and isinstance(source, Path) and source.suffix not in (".parquet", ".arrow")
                for batch in gathered(decode(frame, table, loose) for frame in frames):
                    batch = counter.numbered(batch)
                    numbers = batch.values.get("scenario") if table.leading else None
                    if "replication" in batch.values:
                        self._replications.update(np.unique(batch.values["replication"]).tolist())
                    if numbers is None or not self._study.first.model.experiment.has_scenarios:
                        yield 0, batch
                        continue
                    for number in np.unique(numbers).tolist():
                        if not 0 <= number < self._study.first.model.experiment.scenario_count:
                            raise Fault("out-of-range", f"the spec has no scenario {number}")
                        if number in scenarios:
                            yield number, batch.take(np.flatnonzero(numbers == number))
        if not (counter.total or self._holding.manifest or table.parent):
            with about(self._holding.source):
                raise Fault("bad-cell", f"there are no rows under {quoted(wanted)}")

    @property
    def _first_unit(self) -> int:
        return self._rows.start if self._rows else 0

    def _with_parent(self, table: Table, scenario: int, batch: Batch) -> Batch:
        parent = self._parents.get((table.parent or "", scenario))
        if parent is None:
            return batch
        index, above = batch.values[f"{table.parent}_row"], self._study.first.model.tables[str(table.parent)]
        if self._first_unit:
            if above.parent or above.process:
                return batch  # the rows before this part are not here to be counted
            index = index - self._first_unit
        first, last = 0, parent.size
        if "replication" in parent.values:
            ordered, own = parent.values["replication"], batch.values["replication"]
            first, last = np.searchsorted(ordered, own), np.searchsorted(ordered, own, "right")
        stray = (index < 0) | (first + index >= last)
        if stray.any():
            with about(self._holding.source):
                row = batch.values[f"{table.parent}_row"][stray.argmax()]
                raise Fault("out-of-range", f'"{table.parent}_row" of {table.name} is {row}, but there is no such row')
        seen = parent.as_parent(above.name)
        values, unknown = (
            {name: take(value, first + index) for name, value in part.items() if "." in name or name == UNIT}
            for part in (seen.values, seen.unknown)
        )
        return Batch(batch.size, batch.values | values, batch.missing, batch.unknown | unknown)


class _RowCounter:
    """Gives each row the `row` that expressions saw, which starts again whenever an index before it changes."""

    def __init__(self, table: Table, first_unit: int) -> None:
        indices = ("scenario", "replication", f"{table.parent}_row", "path")
        self._keys = [field.name for field in table.leading if field.name in indices]
        self._first = 0 if table.parent or table.process else first_unit
        self._unit = None if table.parent else "path" if table.process else "row"
        self._last: dict[str, Array] = {}
        self._next, self.total = 0, 0

    def numbered(self, batch: Batch) -> Batch:
        position, starts = np.arange(batch.size), np.zeros(batch.size, bool)
        for key in self._keys:
            values = batch.values[key]
            starts |= values != np.append(self._last.get(key, values[0]), values[:-1])
            self._last[key] = values[-1]
        rows = position - np.maximum.accumulate(np.where(starts, position, -self._next))
        self._next, self.total = rows[-1] + 1, self.total + batch.size
        batch.values["row"] = rows + self._first
        if self._unit:
            batch.values[UNIT] = batch.values[self._unit]
        return batch
