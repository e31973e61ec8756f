"""Warnings about laws and plans that are legal, but probably not what was meant."""

from collections.abc import Iterator

import numpy as np

from rvspec.model.convolution import Convolution
from rvspec.model.facts import Cdf
from rvspec.model.family import Family
from rvspec.model.faults import Fault, Path, fault_at
from rvspec.model.law import Law
from rvspec.model.mixture import Mixture
from rvspec.model.modifiers.checks import interval
from rvspec.model.modifiers.mapped import Mapped, describe_in_full
from rvspec.model.modifiers.truncated import Truncated
from rvspec.model.switch import Switch
from rvspec.model.wording import show
from rvspec.planner.plan import Plan
from rvspec.planner.ranges import NOTICEABLE

_LEAST_KEPT = 1e-3
# These have the tails of their parts. A formula or an order statistic may tame them.
_KEEPS_TAILS = (Mapped, Truncated, Mixture, Convolution, Switch)
# Their variances are always finite, even where float64 cannot hold them.
_ONLY_OVERFLOWS = ("lognormal", "weibull")


def plan_warnings(plan: Plan, path: Path) -> Iterator[Fault]:
    yield from _narrow_truncations(plan.law, path)
    yield from _infinite_variances(plan.law, path)
    yield from _approximations(plan, path)


def _narrow_truncations(law: Law, path: Path) -> Iterator[Fault]:
    path = law.place(path)
    known = isinstance(law, Truncated) and law.cdf_kind is Cdf.EXACT and not law.varies
    if known and isinstance(law, Truncated) and (kept := np.exp(law.log_kept)) < _LEAST_KEPT:
        share = f"only {show(kept, 2)}" if kept > 1e-300 else "under 1e-300"
        message = (
            f"truncating {describe_in_full(law.base)} to {interval(law.low, law.high)} keeps a share of "
            f"{share}; check the bounds, which are in the units of the output"
        )
        yield fault_at((*path, "truncate"), "narrow-truncation", message)
    for part in law.parts.values():
        yield from _narrow_truncations(part, path)


def _infinite_variances(law: Law, path: Path) -> Iterator[Fault]:
    path = law.place(path)
    if isinstance(law, _KEEPS_TAILS):
        heavy = [fault for part in law.parts.values() for fault in _infinite_variances(part, path)]
        yield from heavy if heavy and not _bounded(law) else ()
    elif isinstance(law, Family) and law.kind not in _ONLY_OVERFLOWS and not _bounded(law):
        moments = None if type(law).moments is Law.moments else law.moments()
        if moments and not np.all(np.isfinite(moments[1])):
            message = (
                f"{law.describe()} has no finite variance, so averages settle slowly or never, and the usual "
                "confidence intervals do not hold; truncate it if that is not meant"
            )
            yield fault_at(path, "infinite-variance", message)


def _bounded(law: Law) -> bool:
    return all(np.all(np.isfinite(end)) for end in law.support())


def _approximations(plan: Plan, path: Path) -> Iterator[Fault]:
    path = plan.law.place(path)
    error = plan.setup.error or 0.0
    if error > NOTICEABLE or plan.algorithm == "normal_approximation":
        size = f", with an error of up to {show(error, 2)} in the CDF" if 0 < error < 1 else ""
        message = f'{plan.algorithm} draws {plan.law.describe()} only approximately{size}; "rvspec plan" says why'
        yield fault_at(path, "approximate", message)
    for part in plan.parts.values():
        yield from _approximations(part, path)
