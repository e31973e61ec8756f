"""A document read, planned and checked, with everything wrong with it reported at once."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np

from rvspec.model.faults import Fault
from rvspec.model.tables import Field, Model
from rvspec.numerics.arrays import frozen, quiet
from rvspec.planner.sampling import coordinates
from rvspec.planner.study import Scenario, Study
from rvspec.planner.tables import TablePlanner
from rvspec.spec.document import Document
from rvspec.spec.findings import Findings
from rvspec.spec.problems import Problem, SpecError, in_file_order
from rvspec.spec.reader import Reader, open_reader

KEPT_SCENARIOS = 1024  # more are planned again when their turn comes


@frozen
class Loaded:
    document: Document
    overrides: Mapping[str, Any]
    study: Study
    warnings: list[Problem]

    @property
    def model(self) -> Model:
        """That of its first scenario."""
        return self.study.first.model


@quiet
def load_document(
    document: Document, overrides: Mapping[str, Any], planned: bool = True, scenario: int | None = None
) -> Loaded:
    """Every scenario is checked, unless one is named."""
    findings = Findings()
    reader = open_reader(document, overrides, findings)
    study = _checked_study(reader, findings, planned, scenario) if reader else None
    errors = [*document.problems, *map(document.problem, _each_once(findings.errors))]
    warnings = [document.problem(fault, "warning") for fault in _each_once(findings.warnings)]
    if errors or study is None:
        raise SpecError(in_file_order([*errors, *warnings]))
    return Loaded(document, overrides, study, in_file_order(warnings))


def _checked_study(reader: Reader, findings: Findings, planned: bool, only: int | None) -> Study:
    planner, experiment, lock = TablePlanner(), reader.experiment, threading.Lock()

    @lru_cache(maxsize=KEPT_SCENARIOS)
    def scenario(number: int) -> Scenario:
        with lock, np.errstate(all="ignore"):
            errors, warnings = len(findings.errors), len(findings.warnings)
            model, plans = reader.model(number), {}
            for name, table in model.tables.items() if planned else ():
                plans[name] = planner.plan(model, table, findings.collecting, findings.warnings)
            if experiment.sampling in ("latin_hypercube", "sobol") and planned and not findings.errors:
                with findings.collecting(()):
                    coordinates(model, plans)
            for fault in (*findings.errors[errors:], *findings.warnings[warnings:]):
                fault.scenario = experiment.describe(number)
            return Scenario(model, plans)

    numbers = range(experiment.scenario_count)
    numbers = range(only, only + 1) if only in numbers and only is not None else numbers
    first = scenario(numbers[0])
    fields = {name: table.fields for name, table in first.model.tables.items()}
    for number in numbers[1:]:
        # A mistake that every scenario shares need not be found a million times.
        if len(findings.errors) > 1000:
            break
        tables = scenario(number).model.tables
        for name in fields if not findings.errors else ():
            with findings.collecting(tables[name].path):
                fields[name] = _common_fields(fields[name], tables[name].fields, experiment.describe(number))
    return Study(first, scenario, fields)


def _common_fields(known: list[Field], more: list[Field], scenario: str) -> list[Field]:
    """A column that is whole in one scenario and not in another is float64 in all."""
    common = [a if a == b else a._replace(type="float64") for a, b in zip(known, more, strict=False)]
    for a, b in zip(known, more, strict=False):
        if len(known) != len(more) or a.name != b.name or (a != b and {a.type, b.type} != {"int64", "float64"}):
            raise Fault("conflict", f"all scenarios must give the same columns, but those of {scenario} differ")
    return common


def _each_once(faults: list[Fault]) -> list[Fault]:
    """A fault at one place is given for its first scenario only, and with none if that is not its cause."""
    first: dict[tuple[object, ...], Fault] = {}
    for fault in faults:
        key = (fault.path, fault.key, fault.code, "" if fault.scenario else fault.message)
        known = first.setdefault(key, fault)
        if (
            known.scenario.startswith("scenario 0 ")
            and fault.scenario.startswith("scenario 1 ")
            and known.message == fault.message
        ):
            known.scenario = ""
    return list(first.values())


@contextmanager
def reporting(document: Document) -> Iterator[None]:
    """Turns a fault met while working into the error that users see."""
    try:
        with np.errstate(all="ignore"):
            yield
    except Fault as fault:
        raise SpecError([document.problem(fault)]) from None
