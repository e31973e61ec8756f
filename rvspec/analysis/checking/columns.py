"""The tests of one column."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rvspec.analysis.checking.batches import Batch, Untestable, as_numbers, needing_a_cdf
from rvspec.analysis.checking.cells import Cells
from rvspec.analysis.checking.decoding import STRAY
from rvspec.analysis.checking.setting import Setting
from rvspec.analysis.checking.tallies import Breaches, Chances, Previous, Repeats, Thinned
from rvspec.analysis.checking.transform import (
    RELATIVE_ERROR,
    blur,
    computed_values,
    has_transform,
    is_computed,
    outside,
    snapped,
    transform,
)
from rvspec.analysis.checking.uniformity import Given, Uniformity, negligible
from rvspec.analysis.results import FALSE_ALARM, Evidence, Finding, Test, lawless, rule, too_few
from rvspec.analysis.rounding import digits_of
from rvspec.model.expressions.text import Text
from rvspec.model.faults import Fault
from rvspec.model.joint.joint import Joint
from rvspec.model.joint.sampled import Shuffle
from rvspec.model.law import Law
from rvspec.model.modifiers.mapped import Mapped, peel
from rvspec.model.modifiers.rounded import Rounded
from rvspec.model.recipe import Scope, bind, needs
from rvspec.model.tables import Column, plain_name
from rvspec.model.wording import show
from rvspec.numerics.arrays import Array, Numbers, real
from rvspec.planner.plan import Plan
from rvspec.spec.columns import no_values

_SLACK = "\0slack"  # among a batch's values: the rounding error of the steps of a running sum


@dataclass(frozen=True)
class Scores:
    """A column's uniforms in a batch, at the `rows` that have one."""

    u: Array
    centred: Array
    rows: Array | slice


class ColumnCheck:
    def __init__(self, column: Column, plan: Plan, setting: Setting, joint: Column | None, coupled: bool) -> None:
        """`joint` is the law that it is a part of; a `coupled` column is in a copula."""
        self.column, self.joint, self._plan, self._setting = column, joint, plan, setting
        self._inputs = list(needs((joint or column).recipe)) + [
            n for n in needs(column.recipe) if joint and plain_name(n) == n
        ]
        self.law = self._law(None)
        self.untested, self.count = "", 0
        self.cells: Cells | None = None
        self._computed = is_computed(self.law)
        self._shuffled = joint is not None and isinstance(joint.law, Shuffle)
        self._uniformity, self._sample, self._previous = Uniformity(), Thinned(), (Previous(), Previous())
        self._given = (
            {} if coupled or not setting.independent_draws else {name: Given(name) for name in self._inputs[:8]}
        )
        self._support = Breaches("support", "every value can occur")
        self._strays = Breaches("values", "")
        self._formula = Breaches("formula", "every value is as computed from its row")
        self._missing, self._faults, self._tolerance = Chances(), list[Test](), plan.error
        self._repeats, self._first_missing = Repeats(), ""

    def _law(self, scope: Scope | None) -> Law:
        """For these rows, or for none. A part of a joint law has its marginal, under the column's modifiers."""
        if self.joint is None:
            return self.column.law if scope is None or not self._inputs else bind(self.column.recipe, scope)
        joint = self.joint.law if scope is None else bind(self.joint.recipe, scope)
        assert isinstance(joint, Joint)
        output = f"{self.joint.name}{self.column.name}"
        law = joint.marginals()[self.joint.outputs.index(output)]
        outer = self.column.law
        if scope is not None:
            blank = no_values(law, output)
            filler: Any = (
                replace(blank, codes=np.zeros(scope.size, int)) if law.labels else np.zeros(scope.size, blank.dtype)
            )
            outer = bind(self.column.recipe, Scope({n: scope[n] for n in self._inputs} | {output: filler}, scope.size))
        for layer in reversed(peel(outer)[:-1]):
            assert isinstance(layer, Mapped)
            law = replace(layer, base=law)
        return law

    def add(self, batch: Batch) -> Scores | None:
        try:
            self._add_missing(batch)
            return self._add_values(batch)
        except Untestable as reason:
            self.untested = self.untested or str(reason)
        except Fault as fault:
            self._faults = [lawless(fault)]
        return None

    def _add_missing(self, batch: Batch) -> None:
        name, chance = self.column.name, self.column.missing
        if STRAY + name in batch.values:
            cells = batch.values[STRAY + name]
            self._strays.add(batch.missing[STRAY + name], lambda i: f'"{cells[i][:60]}" cannot occur{batch.where(i)}')
        if name in batch.missing and all(n in batch.values and n not in batch.unknown for n in needs(chance)):
            if not self._missing.seen:
                self._first_missing = batch.where(int(batch.missing[name].argmax()))
            self._missing.seen += int(np.count_nonzero(batch.missing[name]))
            self._missing.expect(0.0 if chance is None else real(bind(chance, batch.scope)), batch.size)

    def _add_values(self, batch: Batch) -> Scores | None:
        name = self.column.name
        if name not in batch.values:
            raise self._absent(batch)
        if self.column.cumulative:
            batch = self._with_increments(batch)
        if not all(needed in batch.values for needed in self._inputs):
            self._keep(batch.knowing([name])[0].values[name])
        known, rows = batch.knowing([name, *self._inputs])
        if not known.size:
            return None
        law, x = self._law(known.scope) if self._inputs else self.law, self._keep(known.values[name])
        x = x if self._setting.drawn and (self._computed or isinstance(law, Rounded)) else snapped(law, x)
        if self._computed:
            self._recompute(law, x, known)
            return None
        if law.continuous and not self._inputs:
            self._repeats.add(x)
        with needing_a_cdf():
            u = self._uniforms(law, x, known)
        if u is None or self.untested:
            return None
        for input_name, given in self._given.items():
            given.add(u, known.values[input_name])
        return Scores(u, self._uniformity.add(u), rows)

    def _uniforms(self, law: Law, x: Array, batch: Batch) -> Array | None:
        slack, u = batch.values.get(_SLACK, 0.0), None
        if not has_transform(law):
            impossible = outside(law, x, slack)
        elif self._shuffled:
            impossible = transform(law, x, x * 0, slack)[1]
        else:
            error = self._plan.error + float(law.cdf_error) + (blur(law, x) if law.varies else 0.0)
            self._tolerance = max(self._tolerance, error)
            u, impossible = self._transform(law, x, slack)
        self._support.add(impossible, lambda i: f"{self._show(x[i])} cannot occur{batch.where(i)}")
        if u is None and not self._shuffled:
            raise Untestable("its CDF is not known; make its draws hidden columns, and check fresh data")
        return u

    def _absent(self, batch: Batch) -> Untestable:
        """A formula that was not written can still be worked out, for the columns that read it."""
        name, law = self.column.name, self.column.law
        if self._computed and not self.column.cumulative and all(n in batch.values for n in self._inputs):
            known, rows = batch.knowing(self._inputs)
            found = np.asarray(computed_values(self._law(known.scope)))
            values, unknown = np.zeros(batch.size, found.dtype), np.ones(batch.size, bool)
            values[rows], unknown[rows] = found, False
            batch.values[name] = Text(values, law.labels, name) if law.labels else values
            batch.unknown.update({name: unknown} if unknown.any() else {})
        cause = "it is hidden" if self.column.hidden else "its values cannot be read back from their text"
        return Untestable(f"{cause}; check fresh data")

    def _keep(self, values: Any) -> Array:
        x = np.ascontiguousarray(as_numbers(values))
        self._sample.add(x)
        self.count += len(x)
        return x

    def _with_increments(self, batch: Batch) -> Batch:
        name, first = self.column.name, batch.values["row"] == 0
        totals, unknown = batch.values[name], batch.unknown.get(name, np.zeros(batch.size, bool))
        before, gaps = self._previous[0].of(totals, first), self._previous[1].of(unknown, first).astype(bool)
        slack = (0.0 if self.law.integer else 4e-16) * (np.abs(totals) + np.abs(before))
        values = batch.values | {name: totals - before, _SLACK: slack}
        return replace(batch, values=values, unknown=batch.unknown | {name: unknown | gaps})

    def _recompute(self, law: Law, x: Array, batch: Batch) -> None:
        slack, expected = batch.values.get(_SLACK, 0.0), np.broadcast_to(real(computed_values(law)), x.shape)
        if not (self._setting.drawn or law.integer):
            slack = slack + RELATIVE_ERROR * (np.abs(expected) + 1e-3 * np.abs(expected).mean())
        wrong = ~(np.abs(x - expected) <= slack + 1e-12 * np.abs(expected) * (not law.integer))
        if isinstance(law, Rounded):  # a tie may have been rounded either way
            wrong &= ~(np.abs(x - computed_values(law.base)) <= 10.0**-law.digits * (0.5 + 1e-9)) | outside(
                replace(law, base=Law()), x, slack
            )
        self._formula.add(
            wrong, lambda i: f"{self._show(x[i])} where its row gives {self._show(expected[i])}{batch.where(i)}"
        )

    def _transform(self, law: Law, x: Array, slack: Numbers) -> tuple[Array, Array]:
        """The uniforms, and which values cannot occur."""
        noise = self._setting.noise.random(len(x))
        if self._inputs or self.column.cumulative or not law.cdf_kind:
            return transform(law, x, noise, slack)
        self.cells = self.cells or Cells(law)
        u, in_gaps = self.cells.place(x, noise)
        on_grid = not law.discrete or (self._setting.drawn and law.integer)
        ends_suffice = on_grid and not outside(law, real([x.min(), x.max()])).any()
        impossible = np.zeros(len(x), bool) if ends_suffice else outside(law, x)
        return u, impossible if in_gaps is None else impossible | in_gaps

    def _show(self, value: float) -> str:
        return f'"{self.law.labels[int(value)]}"' if self.law.labels else show(value)

    @property
    def exact(self) -> bool:
        """Whether any approximation in its CDF or its sampler is too small to show."""
        return negligible(self._tolerance, self.count)

    def _notes(self, tests: list[Test]) -> Iterator[str]:
        if not self.exact:
            yield f"its CDF or its sampler is approximate, so errors up to {self._tolerance:.2g} are allowed"
        if self.law.continuous and any(test.p is not None and test.p < FALSE_ALARM for test in tests):
            sample = self._sample.column()
            distinct = np.unique(sample)
            if 1 < len(distinct) < 0.9 * len(sample) and (digits := digits_of(distinct)) is not None:
                yield f"its values are rounded; if that is meant, add round: {digits} to the spec"

    def finding(self) -> Finding:
        tests, tolerance = [*self._faults, *self._support.tests(), *self._formula.tests()], self._tolerance
        tests += self._strays.tests() if self._strays.count else []
        tests += self._repeats.tests()
        exact = self.exact
        outcomes = np.count_nonzero(self.cells.chances) if self.cells else np.inf
        if self._uniformity.count and not self.untested and outcomes > 1:
            if not (self.cells and (self.law.labels or outcomes == 2)):  # their frequencies say all there is
                tests += self._uniformity.fit_tests(tolerance, binned=self.cells is None)
            tests += self.cells.tests(tolerance) if self.cells else []
            tests += [test for given in self._given.values() for test in given.tests() if exact]
            tests += self._uniformity.order_tests() if self._setting.independent_rows and exact else []
        if self.column.missing is not None and self._missing.trials:
            tests.append(self._missing.test("missing rate", f"of {self._missing.trials:,} missing"))
        elif self._missing.seen:
            empty = f"{self._missing.seen:,} missing{self._first_missing}" if self.count else "it is empty"
            tests.append(rule("missing rate", False, f'{empty}, but the spec gives it no "missing"'))
        settled = (self._computed or self._shuffled) and self.count
        fixed = not (self._inputs or self.untested or self._computed)
        uniforms = self._uniformity.sample.column() if self._uniformity.count else None
        return Finding(
            self._setting.table,
            self.column.name,
            "column",
            self.count,
            tuple(tests),
            self.untested or ("" if settled else too_few(self.count)),
            tuple(self._notes(tests)),
            self._plan,
            Evidence(self._sample.column(), self.law if fixed else None, self.law.labels, uniforms),
        )
