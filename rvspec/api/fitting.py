"""Fitting a spec to observations."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rvspec.api.loading import load_document
from rvspec.api.reports import write_page
from rvspec.api.spec import Spec, loads
from rvspec.spec import sources
from rvspec.spec.problems import Problem, SpecError

if TYPE_CHECKING:
    from rvspec.analysis.fitting.columns import FittedColumn
    from rvspec.analysis.fitting.table import FittedTable

_SHOWN = 6


class Fit:
    """A spec for some observations, with the laws that were tried. Print it to see their ranking."""

    def __init__(self, fitted: "FittedTable") -> None:
        self._fitted = fitted

    @property
    def yaml(self) -> str:
        return self._fitted.text

    @property
    def spec(self) -> Spec:
        return loads(self.yaml)

    @property
    def warnings(self) -> list[Problem]:
        source = self._fitted.source
        return [Problem(source, None, None, "warning", code, "", message) for code, message in self._fitted.warnings]

    @property
    def ranking(self) -> dict[str, list[dict[str, Any]]]:
        """For each column, the laws that were tried, the least BIC first."""
        return {
            column.name: [
                {"name": c.name, "chosen": c is column.chosen, "distribution": c.node}
                | {"log_likelihood": c.log_likelihood, "bic": c.bic, "p": c.p, "distance": c.distance}
                for c in column.ranking
            ]
            for column in self._fitted.columns
        }

    def report(self, path: str | os.PathLike[str]) -> None:
        """Writes one self-contained HTML page. Needs the `report` extra."""
        write_page(Path(path), lambda pages: pages.fit_page(self._fitted, self.spec.generate(rows=2000)["data"]))

    def __str__(self) -> str:
        return "\n".join(line for column in self._fitted.columns for line in _ranking_lines(column))

    __repr__ = __str__


def _ranking_lines(column: "FittedColumn") -> Iterator[str]:
    yield f"{column.name}: {len(column.present):,} values, {column.kind}"
    shown = [c for place, c in enumerate(column.ranking) if place < _SHOWN or c is column.chosen]
    width = max((len(candidate.name) for candidate in shown), default=0)
    if shown:
        yield f"    {'':<{width}}  {'BIC - best':>10}  {'chi-square p':>12}  {'KS distance':>11}"
    for c in shown:
        mark, p = "*" if c is column.chosen else " ", "-" if c.p is None else "< 1e-9" if c.p < 1e-9 else f"{c.p:.2g}"
        yield f"  {mark} {c.name:<{width}}  {c.bic - shown[0].bic:>10,.1f}  {p:>12}  {c.distance:>11.4f}"


def fit(data: Any, columns: str | Sequence[str] = (), *, family: str | Sequence[str] = ()) -> Fit:
    """Fits a one-table spec to a file, a data frame, a mapping of columns, or one list of values.

    `columns` chooses among the data's columns. `family` limits the laws that are tried for numbers.
    """
    import polars as pl

    from rvspec.analysis.fitting.table import families_named, fit_table
    from rvspec.analysis.frames import frame_from
    from rvspec.analysis.reading import about, frames_of

    wanted, names = ([given] if isinstance(given, str) else list(given) for given in (columns, family))
    families, path = families_named(names), Path(data) if isinstance(data, str | os.PathLike) else None
    with about(path or "data"), np.errstate(all="ignore"):
        frame = pl.concat(frames_of(path, wanted), how="vertical_relaxed") if path else frame_from(data)
        return Fit(fit_table(frame, path.name if path else "data", wanted, families, _is_valid))


def _is_valid(text: str) -> bool:
    try:
        load_document(sources.from_text(text), {})
    except SpecError:
        return False
    return True
