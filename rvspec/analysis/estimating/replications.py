"""Estimates as averages over replications, with intervals from their spread."""

import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rvspec.analysis.estimating.aggregates import RARE
from rvspec.analysis.estimating.buckets import Units
from rvspec.analysis.estimating.doubts import INFINITE_VARIANCE, doubted, mean_doubts, only_seeming_events
from rvspec.analysis.estimating.formulas import EstimateFormula
from rvspec.analysis.estimating.independence import Independence, NotIndependent
from rvspec.analysis.estimating.indicators import is_indicator
from rvspec.analysis.estimating.single_run import SingleRun
from rvspec.analysis.estimating.statistic import (
    Doubt,
    Errors,
    MissRates,
    Statistic,
    errors_of,
    exact,
    share_statistic,
    spread_of,
    t_statistic,
    without_interval,
)
from rvspec.analysis.estimating.tallies import HELD_FOR_ONE
from rvspec.engine.scenario_run import ScenarioRun
from rvspec.engine.segments import Segment
from rvspec.expressions.types import INTEGER, numbers_of
from rvspec.model.tables.levels import REPLICATIONS, Level, Place
from rvspec.model.tables.terms import Aggregate
from rvspec.numerics.arrays import Array
from rvspec.planner.work import Reduce

FAR = 0.25  # a quantile is far if at most this share lies beyond it
LEAST_STRATIFIED = 40  # replications of evenly spread points
LEAST_DEGREES_OF_COUNTS = 5  # as if three replications differed from the rest
LEAST_BEYOND = 10  # rows beyond a quantile, in each replication

Values = dict[str, Array]  # by term, for some consecutive replications


def replication_values(run: ScenarioRun, numbers: range, terms: Collection[str]) -> Values:
    """Return the values that some estimates, and all that they are made from, have in some replications."""
    steps = run.graph.steps_at(REPLICATIONS, [Place(REPLICATIONS, term) for term in terms])
    names = [name for step in steps for name in step.gives if not (isinstance(step, Reduce) and step.term.is_kept)]
    independence, first = Independence(run), run.bare_replications(range(1))
    holders = [s.term for s in steps if isinstance(s, Reduce) and s.term.name in independence.own and s.term.holds_rows]
    segments: Iterator[Segment] = run.replications(numbers, steps)
    are_long = any(independence.size(Level(term.table), first) > HELD_FOR_ONE for term in holders)
    if are_long and not run.model.generator.is_sequential:
        segments = (SingleRun(run, number, terms, None).replication for number in numbers)
    parts = [[numbers_of(segment[name]) for name in names] for segment in segments]
    return {name: np.concatenate(values) for name, values in zip(names, zip(*parts, strict=True), strict=True)}


class Average:
    """One value of each replication, added up in buckets in their order, so that no way of cutting them up matters."""

    def __init__(self, units: Units, first: Array) -> None:
        self.units, self.is_whole, self._origin = units, first.dtype.kind == "i", float(first[0])
        self._sums, self._added = np.zeros(units.buckets), 0
        self.least, self.greatest = math.inf, -math.inf

    def add(self, values: Array) -> None:
        numbers = np.arange(self._added, self._added + len(values))
        np.add.at(self._sums, self.units.bucket_of(numbers), values - self._origin)
        self._added += len(values)
        self.least, self.greatest = min(self.least, values.min()), max(self.greatest, values.max())

    @property
    def mean(self) -> float:
        if self.is_whole and abs(self._origin) < 2**31:  # so that 3 in 10 is 0.3 to the last digit
            return float((self._origin * self._added + self._sums.sum()) / self._added)
        return float(self._origin + self._sums.sum() / self._added)

    @property
    def errors(self) -> Errors:
        shares = self.units.shares()
        return errors_of(self.units, (self._sums - self._sums.sum() * shares) / self._added, shares)

    def statistic(self, rates: MissRates, has_heavy_inputs: bool = False) -> Statistic:
        """Return the average with Student's interval, or with that of a share if every value is 0 or 1."""
        if self.is_whole and self.least >= 0 and self.greatest <= 1:
            return share_statistic(self.mean, self.units.method, self.errors, rates, self.units.independent)
        found = t_statistic(self.mean, self.units.method, self.errors, rates, is_plain=True)
        return doubted(found, *mean_doubts(found.errors, has_heavy_inputs))


class ReplicatedRun:
    """Takes one scenario's replications in order, and then gives its estimates."""

    def __init__(self, run: ScenarioRun, rates: MissRates) -> None:
        self._run, self._model, self._rates, self._independence = run, run.model, rates, Independence(run)
        self._averages: dict[str, Average] = {}
        self._first = run.bare_replications(range(1))
        self._units, self._why_not = Units(REPLICATIONS, self._model.experiment.replications or 1), ""
        try:
            self._units = self._independence.replications()
        except NotIndependent as reason:
            self._why_not = str(reason)

    def add(self, values: Values) -> None:
        for name, own in values.items():
            if name not in self._averages:
                self._averages[name] = Average(self._units, own)
                kind = self._model.terms[name].type if name in self._model.terms else None
                self._first.columns[name] = kind.attach(own[:1]) if kind else own[:1]
            self._averages[name].add(own)

    def statistic(self, term: str) -> Statistic:
        """Return an estimate, once every replication has been added."""
        formula, average = EstimateFormula(self._model, term, self._first), self._averages[term]
        reached = self._run.graph.steps_at(REPLICATIONS, [Place(REPLICATIONS, term)])
        if not any(self._independence.is_random(name) for step in reached for name in step.gives):
            return exact(average.mean)
        if self._why_not:
            fix = "sample across rows or paths instead" if self._units.size > 2 else "add replications"
            return without_interval(average.mean, self._why_not, fix)
        aggregates = [own for name in formula.sources if isinstance(own := self._model.terms[name], Aggregate)]
        heavy = {own: self._independence.heavy_inputs(own) for own in aggregates if own.function != "quantile"}
        found = average.statistic(self._rates, any(heavy.values()))
        if found.of_events and not is_indicator(self._run.graph, REPLICATIONS, term):
            found = only_seeming_events(found, self._rates)
        events = {own.name: share for own in aggregates if (share := self._rare_share(own))}
        if events and not (average.is_whole and average.greatest == 1):
            found = self._of_rare_events(formula, found, events)
        unbounded = (own for own in heavy if own.function in ("sum", "mean", "variance") and not own.where)
        if not average.is_whole and any(own.value in heavy[own] for own in unbounded):
            found = doubted(replace(found, doubts=()), INFINITE_VARIANCE)
        found = doubted(found, *self._few_stratified(found))
        behind = (
            step.term for step in reached if isinstance(step, Reduce) and step.term.name in self._independence.own
        )
        return doubted(found, *(doubt for own in behind for doubt in self._bias(own)))

    def _rare_share(self, term: Aggregate) -> Statistic | None:
        """An aggregate as a share of rows: a mean of rare or certain events, or a count of those never seen."""
        average, level = self._averages[term.name], Level(term.table)
        is_known = term.value is None or is_indicator(self._run.graph, level, term.value)
        if term.function == "mean":
            is_whole = is_known or self._is_whole(level, str(term.value))
            if not is_whole or average.least < 0 or average.greatest > 1 or RARE < average.mean < 1:
                return None
        elif term.function not in ("count", "sum") or not is_known or average.greatest > 0:
            return None
        trials, whole = self._units.independent, 1
        with suppress(NotIndependent):
            within = self._independence.units(term, self._first)
            if not (within.is_batched or (term.where and term.function == "mean")):
                trials *= within.independent
        if term.function != "mean":
            whole = max(self._independence.size(level, self._first), trials // self._units.independent)
        found = share_statistic(average.mean, self._units.method, average.errors, self._rates, trials, whole)
        return found if is_known else only_seeming_events(found, self._rates)

    def _is_whole(self, level: Level, name: str) -> bool:
        (place,) = self._run.graph.places(level, [name])
        types = (step.gives.get(place.name) for step in self._run.graph.steps_of(place.level))
        return INTEGER in types

    def _of_rare_events(self, formula: EstimateFormula, plain: Statistic, events: Mapping[str, Statistic]) -> Statistic:
        """The interval that its rare events give an estimate, if their averages alone decide its own."""
        sources = {name: events.get(name) or exact(self._averages[name].mean) for name in formula.sources}
        found = formula.statistic(plain.value, sources, self._rates)
        at_averages = formula.with_changed({name: np.array([share.value]) for name, share in events.items()})
        is_same = np.allclose(
            [at_averages[0], found.standard_error or 0], [plain.value, plain.standard_error or 0], 1e-6, 0
        )
        return found if found.shown and is_same else plain

    def _few_stratified(self, found: Statistic) -> Iterator[Doubt]:
        """An average over evenly spread points owes its error to a few strata, so it is often very skewed."""
        scheme = self._model.experiment.scheme
        if scheme.is_random or scheme.is_paired:
            return
        if found.of_events:  # nearly every replication may count the same number
            if spread_of(found.errors).effective_degrees < LEAST_DEGREES_OF_COUNTS:
                message = "differs in few replications of evenly spread points, so its interval may be too narrow"
                yield Doubt("few-values", f"{message}; add replications")
        elif self._units.size < LEAST_STRATIFIED:
            message = "comes from few replications of evenly spread points, so its interval may be too narrow"
            yield Doubt("few-values", f"{message}; use {LEAST_STRATIFIED} or more")

    def _bias(self, term: Aggregate) -> Iterator[Doubt]:
        """With n rows beyond it, a quantile's bias is about 1 / (2 sqrt(n)) of its spread, however often it is run."""
        tail, scheme = min(term.p, 1 - term.p), self._model.experiment.scheme
        if term.function in ("quantile", "variance") and not (scheme.is_random or scheme.is_paired):
            message = f"averages the {term.function} of evenly spread points, whose bias can be wider than its interval"
            yield Doubt("short-run", f"{message}; use more rows and fewer replications, or random sampling")
        if term.function != "quantile" or tail > FAR:
            return
        counts = (other for other in self._model.terms.values() if isinstance(other, Aggregate) and not other.value)
        count = next(c for c in counts if c.name in self._averages and (c.table, c.where) == (term.table, term.where))
        beyond = tail * self._averages[count.name].mean
        if beyond < max(LEAST_BEYOND, self._units.independent):
            message = f"averages a quantile with only {beyond:.3g} rows beyond it in each replication, so it is biased"
            yield Doubt("short-run", f"{message}; use more rows and fewer replications")
