"""Checking data against a spec."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rvspec.api.data import Dataset
from rvspec.api.loading import Loaded, load_document, reporting
from rvspec.api.reports import write_page
from rvspec.api.running import start_run
from rvspec.api.spec import Spec, load
from rvspec.model.faults import quoted

if TYPE_CHECKING:
    from rvspec.analysis.checking.files import Holding
    from rvspec.analysis.results import Finding


class Check:
    """The verdict on some data. It is true if nothing failed; print it to see why."""

    def __init__(self, name: str, source: str, findings: list["Finding"], threshold: float) -> None:
        self._name, self._source, self._findings, self._threshold = name, source, findings, threshold

    @property
    def passed(self) -> bool:
        return not self.failed

    def __bool__(self) -> bool:
        return self.passed

    @property
    def failed(self) -> list[str]:
        """What failed, each as `table.column`."""
        return self._having("failed")

    @property
    def untested(self) -> list[str]:
        """What could not be tested, and so has neither passed nor failed."""
        return self._having("untested")

    def _having(self, status: str) -> list[str]:
        return [".".join(filter(None, (f.table, f.name))) for f in self._findings if f.status == status]

    def to_dict(self) -> dict[str, Any]:
        facts = {"spec": self._name, "data": self._source, "passed": self.passed, "threshold": self._threshold}
        listed = {"failed": self.failed} | ({"untested": self.untested} if self.untested else {})
        return facts | listed | {"results": [finding.to_dict() for finding in self._findings]}

    def report(self, path: str | os.PathLike[str]) -> None:
        """Writes one self-contained HTML page. Needs the `report` extra."""
        facts = self._name, self._source, self._summary(), self._findings, self._threshold
        write_page(Path(path), lambda pages: pages.check_page(*facts))

    def _summary(self) -> str:
        counts = {status: len(self._having(status)) for status in ("failed", "passed", "untested")}
        return ", ".join(f"{count} {status}" for status, count in counts.items() if count)

    def __str__(self) -> str:
        verdict = "FAIL" if self.failed else "PASS" if self._having("passed") else "INCONCLUSIVE"
        return "\n".join([f"{self._name}: {self._source}", *self._lines(), f"{verdict}: {self._summary()}"])

    __repr__ = __str__

    def _lines(self) -> Iterator[str]:
        table, width = None, min(max((len(finding.name) for finding in self._findings), default=0), 30)
        for finding in self._findings:
            if finding.table != table:
                yield (table := finding.table) or finding.kind
            tests = f"{len(finding.tests)} test{'s' * (len(finding.tests) != 1)}"
            detail = finding.untested if finding.status == "untested" else f"{tests} on {finding.count:,} values"
            yield f"  {finding.status:<8}  {finding.name:<{width}}  {detail}"
            for test in finding.failures:
                p = "" if test.p is None else " (p < 1e-300)" if test.p < 1e-300 else f" (p = {test.p:.2g})"
                yield f"{'':12}✗ {test.name}: {test.detail}{p}"
            yield from (f"{'':12}{note}" for note in finding.notes)


def check(
    spec: Spec | str | os.PathLike[str],
    data: Any = None,
    *,
    rows: int | None = None,
    seed: int | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Check:
    """Tests data against a spec, or against the spec in a file. Correct data fails at most 1 time in 1,000.

    `data` is a file, a dataset's folder, a `Dataset`, a data frame or a mapping of columns. Without it, the data is
    freshly generated, with `rows` and `seed` if they are given.
    """
    if data is not None and (rows is not None or seed is not None):
        raise ValueError("rows and seed are for fresh data, so they cannot go with data")
    if isinstance(rows, range):
        raise ValueError("rows must be a count, not a range")
    return check_loaded((spec if isinstance(spec, Spec) else load(spec))._with(parameters), data, rows, seed)


def check_loaded(loaded: Loaded, data: Any, rows: int | None, seed: int | None) -> Check:
    from rvspec.analysis.checking.files import Files
    from rvspec.analysis.checking.fresh import Fresh
    from rvspec.analysis.checking.generators import generator_finding
    from rvspec.analysis.checking.study import StudyCheck
    from rvspec.analysis.results import judged

    with reporting(loaded.document):
        if data is None:
            run = start_run(loaded, rows, seed, None)
            fresh, generator = Fresh(run), loaded.model.generator
            source = "fresh data" + f", seed {run.seed}" * (generator.name != "replay")
            findings = StudyCheck(loaded.study, fresh).findings()
            if generator.name != "philox":
                findings.append(generator_finding(generator, run.seed, fresh.uniforms_used))
        else:
            holding = _holding(loaded, data)
            recorded = holding.overrides.get("parameters") or {}
            if recorded := {name: value for name, value in recorded.items() if name in loaded.model.parameters}:
                loaded = load_document(loaded.document, {**recorded, **loaded.overrides})
            source, findings = holding.source, StudyCheck(loaded.study, Files(holding, loaded.study)).findings()
    return Check(loaded.model.name, source, *judged(findings))


def _holding(loaded: Loaded, data: Any) -> "Holding":
    from rvspec.analysis.checking.files import Holding, find_files
    from rvspec.analysis.frames import frame_from
    from rvspec.analysis.reading import about

    if isinstance(data, str | os.PathLike):
        return find_files(Path(data), loaded.model)
    names = loaded.model.tables
    by_table = isinstance(data, Dataset) or (
        isinstance(data, Mapping) and all(isinstance(v, Mapping) or hasattr(v, "columns") for v in data.values())
    )
    if (by_table and not (data and set(data) <= set(names))) or (not by_table and len(names) > 1):
        raise ValueError(f"data must map the spec's tables, {quoted(names)}, to their columns")
    with about("data"):
        tables = data if by_table else {next(iter(names)): data}
        return Holding("data in memory", {name: frame_from(tables[name]) for name in tables})
