"""One observed column: whether it holds labels, counts or measurements, and its law."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl
from scipy import stats

from rvspec.analysis.fitting.observations import Observations, observations_of
from rvspec.analysis.fitting.ranking import Candidate, choose, rank
from rvspec.analysis.fitting.tables import MOST_LISTED, empirical_table
from rvspec.analysis.reading import NOT_AVAILABLE, numbers_in, text_in
from rvspec.model.family import Counts, Family
from rvspec.model.faults import Fault, listing, show
from rvspec.model.law import Law
from rvspec.model.modifiers import rounded
from rvspec.numerics.arrays import Array
from rvspec.spec.tabular.numbers import looks_numeric
from rvspec.spec.tabular.sheets import LINE

FEW_OBSERVATIONS = 30
_FEWEST_FOR_A_FAMILY = 5
_WARN_AT = 1e-3
_LAGS = 10


class Unfittable(Fault):
    """A column with nothing to fit. It is an error if the column was asked for, and else it is left out."""


@dataclass
class FittedColumn:
    name: str
    kind: str  # labels, counts, continuous or index
    values: Array  # a row each, with NaN where missing; for labels, their positions
    node: dict[str, Any]
    comment: str
    labels: tuple[str, ...] | None = None
    law: Law | None = None
    ranking: list[Candidate] = field(default_factory=list)
    chosen: Candidate | None = None
    warnings: list[tuple[str, str]] = field(default_factory=list)  # codes and messages

    @property
    def present(self) -> Array:
        return self.values[~np.isnan(self.values)]

    def reorder(self, order: Array) -> None:
        """Lists its labels in this order, which is what a copula reads as their ranks."""
        assert self.labels is not None
        self.labels, known = tuple(self.labels[code] for code in order), ~np.isnan(self.values)
        self.values[known] = np.argsort(order)[self.present.astype(int)]
        self.node["categorical"] = {label: self.node["categorical"][label] for label in self.labels}


def fit_column(frame: pl.DataFrame, title: str, name: str, families: Sequence[type[Family]]) -> FittedColumn:
    column = _labels(frame, title, name) or _numbers(frame, title, name, families)
    count = len(column.present)
    if count < frame.height:
        share = 1 - count / frame.height
        column.node["missing"] = round(share, 2 - int(np.floor(np.log10(min(share, 1 - share)))))
    if count < FEW_OBSERVATIONS:
        message = f'"{name}" has only {count} observations, too few to tell one law from another; collect more'
        column.warnings.append(("few-observations", message))
    if column.kind != "index":
        column.warnings += _order_warnings(name, column.present)
    return column


def _labels(frame: pl.DataFrame, title: str, name: str) -> FittedColumn | None:
    if frame[title].dtype.is_numeric():
        return None
    cells = text_in(frame, title).str.strip_chars()
    # "None" and "NA" are ordinary labels too often to be taken for missing ones.
    words = cells.filter(~cells.is_in(NOT_AVAILABLE)).drop_nulls()
    if 2 * looks_numeric(words).sum() >= len(words):
        return None
    counts = cells.filter(~cells.is_in(["", "NA"])).drop_nulls().rename("label").value_counts()
    counts = counts.sort(["count", "label"], descending=[True, False])
    labels, total = tuple(counts["label"]), int(counts["count"].sum())
    if len(labels) == 1:
        raise Unfittable("constant", f'column "{name}" is constant: every value is "{labels[0][:60]}"')
    if len(labels) > MOST_LISTED and 2 * len(labels) > total:
        raise Unfittable("identifiers", f'column "{name}" holds text that seldom repeats, such as names or dates')
    places = max(len(str(total)), len(str(len(labels))) + 5)
    shares = {label: round(count / total, places) for label, count in counts.rows()}
    codes = cells.replace_strict(labels, list(range(len(labels))), default=None, return_dtype=pl.Float64)
    node = {"categorical": shares}
    return FittedColumn(name, "labels", codes.to_numpy(writable=True), node, f"Shares of {total:,} labels.", labels)


def _numbers(frame: pl.DataFrame, title: str, name: str, families: Sequence[type[Family]]) -> FittedColumn:
    values = numbers_in(frame, title)
    if np.isinf(values).any():
        line = frame[LINE][int(np.isinf(values).argmax())]
        raise Fault("bad-cell", f'column "{name}", line {line}: an infinite value cannot be fitted')
    present = values[~np.isnan(values)]
    if not len(present):
        raise Unfittable("empty", f'column "{name}" is empty')
    if len(present) == 1:
        raise Unfittable("few-observations", f'column "{name}" has only one observation, too few to fit')
    seen = observations_of(present)
    if len(seen.values) == 1:
        raise Unfittable("constant", f'column "{name}" is constant: every value is {show(present[0])}')
    if not families and seen.whole and len(values) >= 10 and np.all(np.diff(values) == 1):
        formula = f"row {'-' if values[0] < 0 else '+'} {abs(values[0]):.0f}" if values[0] else "row"
        return FittedColumn(name, "index", values, {"formula": formula}, "It numbers the rows.")
    return _with_law(name, values, seen, families)


def _with_law(name: str, values: Array, seen: Observations, families: Sequence[type[Family]]) -> FittedColumn:
    ranking = rank(seen, families) if families or seen.size >= _FEWEST_FOR_A_FAMILY else []
    chosen, warnings = choose(ranking, seen, bool(families)), []
    if chosen:
        node, law = dict(chosen.node), chosen.law
        test = "" if chosen.p is None else f"; goodness of fit p = {chosen.p:.2g}"
        comment = f"Chosen from {len(ranking)} by BIC{test}." if len(ranking) > 1 else f"By maximum likelihood{test}."
        if not chosen.fits:
            warnings.append(("poor-fit", f'{chosen.name} fits "{name}" poorly (p = {chosen.p:.2g})'))
    elif families:
        span = f"from {show(seen.values[0], 6)} to {show(seen.values[-1], 6)}"
        span += ", and are not all whole" * (not seen.whole and any(issubclass(f, Counts) for f in families))
        wanted = listing((family.kind for family in families), "or")
        raise Fault("infeasible", f'no {wanted} law can give column "{name}", whose values run {span}')
    else:
        (node, law), comment = empirical_table(seen), "No family fits, so this is a table of the data."
        warnings.append(("no-fit", f'no family fits "{name}", so an empirical table stands in'))
    kind = "counts" if law.integer else "continuous"
    if seen.digits is not None and not law.integer and "discrete" not in node:
        node["round"], law = seen.digits, rounded(law, seen.digits)
    return FittedColumn(name, kind, values, node, comment, None, law, ranking, chosen, warnings)


def _order_warnings(name: str, x: Array) -> Iterator[tuple[str, str]]:
    if len(x) < 10:
        return
    trend, ranks = stats.spearmanr(np.arange(len(x)), x), stats.zscore(stats.rankdata(x))
    if trend.pvalue < _WARN_AT:
        message = (
            f'"{name}" has a trend (rank correlation {trend.statistic:.2f} with the row), which the spec leaves out'
        )
        yield "trend", f"{message}; fit a stretch where it is steady"
    lags = np.arange(1, min(_LAGS, len(x) // 4) + 1)
    correlations = np.array([ranks[lag:] @ ranks[:-lag] / len(x) for lag in lags])
    ljung_box = len(x) * (len(x) + 2) * np.sum(correlations**2 / (len(x) - lags))
    if stats.chi2.sf(ljung_box, len(lags)) < _WARN_AT:
        worst = int(np.abs(correlations).argmax())
        found = f'"{name}" has autocorrelation ({correlations[worst]:.2f} at lag {lags[worst]})'
        yield "autocorrelation", f"{found}, but the spec's rows are independent; an arma process may suit it"
