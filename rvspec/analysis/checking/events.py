"""Times of events, tested by time rescaling: the cumulative rate between two events is a unit exponential."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rvspec.analysis.checking.batches import Batch, Untestable
from rvspec.analysis.checking.residuals import Residuals
from rvspec.analysis.checking.setting import Setting
from rvspec.analysis.checking.tallies import Chances, Previous
from rvspec.analysis.checking.transform import has_transform
from rvspec.analysis.results import Test
from rvspec.compiled.jit import kernel
from rvspec.model.processes.chains import Ctmc
from rvspec.model.processes.hawkes import Hawkes
from rvspec.model.processes.poisson import Scheduled
from rvspec.model.processes.walks import Renewal
from rvspec.numerics.arrays import Array, Numbers, real


def cumulative_rate(law: Any, t: Numbers) -> Numbers:
    if isinstance(law, Scheduled):
        return law.pace.events_by(t)
    return law.total * law.times.tails(t).lower if np.any(law.total > 0) else 0.0 * t


def chance_of_an_event(law: Any) -> Numbers:
    """That a path which ends at `until` is not empty."""
    if isinstance(law, Renewal):
        if not has_transform(law.gap):
            raise Untestable("the CDF of its gaps is not known")
        return law.gap.tails(real(law.until)).lower
    return -np.expm1(-(law.baseline * law.until if isinstance(law, Hawkes) else cumulative_rate(law, real(law.until))))


class Gaps(Residuals):
    """A gap is seen only if it ends before `until`, so it is tested given that, and the endings on their own."""

    def __init__(self, name: str, given: str, setting: Setting) -> None:
        super().__init__(name, given, setting)
        self._followed = Chances()
        # A path's chances of ending, added up so far: for the open path, and the least of those that have ended.
        self._hazard, self._least_hazard, self._paths = np.inf, np.inf, 0

    def add(self, law: Any, batch: Batch, first: Array) -> None:
        t = real(batch.values["t"])
        before = self.previous.of(t, first, 0.0)
        wrong = (t < before) | (t > law.until)
        self.support.add(wrong, lambda i: f"t = {t[i]:.6g} follows {before[i]:.6g}, or is past the end{batch.where(i)}")
        self.add_gaps(law, batch, first, np.clip(before, 0, law.until), np.clip(t, 0, law.until))

    def add_gaps(self, law: Any, batch: Batch, first: Array, before: Array, t: Array) -> None:
        raise NotImplementedError

    def expect_more(self, law: Any, first: Array, chance: Numbers) -> None:
        if not law.counted:
            self._followed.expect(chance, len(first))
            self._followed.seen += int(np.count_nonzero(~first))
            hazards = np.bincount(np.cumsum(first), 1 - np.broadcast_to(chance, len(first)))
            hazards[0] += self._hazard
            self._least_hazard = hazards[:-1].min(initial=self._least_hazard)
            self._hazard, self._paths = hazards[-1], self._paths + len(hazards) - 1

    def tests(self, tolerance: float) -> Iterator[Test]:
        yield from super().tests(tolerance)
        if self._followed.trials:
            # The variance is itself a count of near misses, so a little is added for when it comes out small.
            self._followed.variance += 1
            yield self._followed.test("ends of paths", "events are followed by another", exact=False)
            least = max(min(self._hazard, self._least_hazard), 0.0)
            detail = f"the path that stops soonest had a chance of {min(least, 1):.2g} of stopping by then"
            yield Test("earliest end", min(1.0, least * self._paths), detail)


class PoissonGaps(Gaps):
    def add_gaps(self, law: Any, batch: Batch, first: Array, before: Array, t: Array) -> None:
        start, end = cumulative_rate(law, before), cumulative_rate(law, t)
        total = np.inf if law.counted else cumulative_rate(law, law.until + 0 * t)
        if isinstance(law, Scheduled):
            idle = (law.rate_at(t * (1 - 1e-12)) == 0) & (law.rate_at(t * (1 + 1e-12)) == 0) & (t > 0)
            if np.any(idle):
                self.support.add(np.broadcast_to(idle, t.shape), lambda i: f"the rate is 0 at t = {t[i]:.6g}")
        level = law.rate_at(before) + 0 * t if hasattr(law, "max_rate") or isinstance(law, Scheduled) else before
        steady = np.ptp(level) == 0
        self.record(np.expm1(start - end) / np.expm1(start - total), before if steady else np.nan_to_num(level))
        self.expect_more(law, first, -np.expm1(np.minimum(end - total, 0)))


class RenewalGaps(Gaps):
    def add_gaps(self, law: Any, batch: Batch, first: Array, before: Array, t: Array) -> None:
        slack = 4 * np.spacing(t)
        u = self.uniforms(law.gap, t - before, slack)
        self.record(u if law.counted else u / law.gap.tails(law.until - before + slack).lower, before)
        self.expect_more(law, first, 1.0 if law.counted else law.gap.tails(law.until - t + slack).lower)


@kernel
def _excite(kept: Array, jump: Array, last: float, out: Array) -> None:
    for i in range(len(out)):
        last = out[i] = last * kept[i] + jump[i]


class HawkesGaps(Gaps):
    def __init__(self, name: str, given: str, setting: Setting) -> None:
        super().__init__(name, given, setting)
        self._excitation, self._last = Previous(), 0.0

    def add_gaps(self, law: Any, batch: Batch, first: Array, before: Array, t: Array) -> None:
        after = np.empty(len(t))
        _excite(np.exp(-law.decay * (t - before)) * ~first, law.jump + 0 * t, self._last, after)
        earlier, self._last = self._excitation.of(after, first, 0.0), float(after[-1])

        def within(time: Array, excitation: Array) -> Array:
            return -np.expm1(excitation * np.expm1(-law.decay * time) / law.decay - law.baseline * time)

        self.record(within(t - before, earlier) / within(law.until - before, earlier), earlier)
        self.expect_more(law, first, within(law.until - t, after))


class HoldingTimes(Gaps):
    def __init__(self, name: str, given: str, setting: Setting) -> None:
        super().__init__(name, given, setting)
        self._rates = Previous()

    def add_gaps(self, law: Ctmc, batch: Batch, first: Array, before: Array, t: Array) -> None:
        rates = np.broadcast_to(law.leave_rates, (len(t), law.leave_rates.shape[-1]))
        rate = rates[np.arange(len(t)), np.maximum(state_codes(law, batch), 0)]
        left = self._rates.of(rate, first)
        u = np.expm1(-left * (t - before)) / np.expm1(-left * (law.until - before))
        self.record(u[~first], left[~first])
        self.expect_more(law, first, -np.expm1(-rate * (law.until - t)))


def state_codes(law: Any, batch: Batch) -> Array:
    """Each row's state by its position in the chain's states; -1 if it is not one."""
    state = batch.values["state"]
    if law.states.numbers is None:
        return state.codes
    matches = state[:, None] == law.states.numbers
    return np.where(matches.any(axis=1), matches.argmax(axis=1), -1)
