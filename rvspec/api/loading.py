"""A document read, planned and checked, with everything wrong with it reported at once."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from rvspec.model.faults import Fault
from rvspec.model.tables import Model
from rvspec.numerics.arrays import frozen, quiet
from rvspec.planner.choose import plan_law
from rvspec.planner.plan import Plan
from rvspec.planner.ranges import range_warnings
from rvspec.spec.document import Document
from rvspec.spec.findings import Findings
from rvspec.spec.problems import Problem, SpecError, in_file_order
from rvspec.spec.reader import read_model


@frozen
class Loaded:
    document: Document
    overrides: Mapping[str, Any]
    model: Model
    plans: Mapping[str, Mapping[str, Plan]]
    warnings: list[Problem]


@quiet
def load_document(document: Document, overrides: Mapping[str, Any], planned: bool = True) -> Loaded:
    findings = Findings()
    model = read_model(document, overrides, findings)
    plans = _plan_columns(model, findings) if model and planned else {}
    errors = [*document.problems, *map(document.problem, findings.errors)]
    warnings = [document.problem(fault, "warning") for fault in findings.warnings]
    if errors or model is None:
        raise SpecError(in_file_order([*errors, *warnings]))
    return Loaded(document, overrides, model, plans, in_file_order(warnings))


def _plan_columns(model: Model, findings: Findings) -> dict[str, dict[str, Plan]]:
    plans: dict[str, dict[str, Plan]] = {name: {} for name in model.tables}
    for table in model.tables.values():
        for column in table.columns.values():
            with findings.collecting(column.path):
                findings.warnings += range_warnings(column.law, column.path)
                plans[table.name][column.name] = plan_law(column.law, model.request)
    return plans


@contextmanager
def reporting(document: Document) -> Iterator[None]:
    """Turns a fault met while working into the error that users see."""
    try:
        with np.errstate(all="ignore"):
            yield
    except Fault as fault:
        raise SpecError([document.problem(fault)]) from None
