"""Warnings and notices about laws and plans that are legal, but probably not what was meant."""

from collections.abc import Iterator, Sequence

import numpy as np

from rvspec.diagnostics.faults import Fault, Path, fault_at
from rvspec.diagnostics.wording import listing, show
from rvspec.model.combinators.convolution import Convolution
from rvspec.model.combinators.mixture import Mixture
from rvspec.model.combinators.switch import Switch
from rvspec.model.element import RandomElement
from rvspec.model.facts import Cdf
from rvspec.model.families.base.family import Family
from rvspec.model.joint.choices import JointMixture
from rvspec.model.joint.copulas.laws import Archimedean, Elliptical
from rvspec.model.joint.elliptical import MultivariateNormal
from rvspec.model.law import Law
from rvspec.model.modifiers.checks import interval
from rvspec.model.modifiers.clipped import Clipped
from rvspec.model.modifiers.mapped import Mapped, describe_in_full
from rvspec.model.modifiers.rounded import Rounded
from rvspec.model.modifiers.truncated import Truncated
from rvspec.numerics.arrays import real
from rvspec.planner.plan import LawPlan
from rvspec.planner.ranges import NOTICEABLE

_LEAST_KEPT = 1e-3
# These have the tails of their parts. A formula or an order statistic may tame them.
_KEEPS_TAILS = (Mapped, Truncated, Mixture, Convolution, Switch)


def plan_warnings(plan: LawPlan, path: Path) -> Iterator[Fault]:
    """Yield the warnings about one plan and its parts."""
    yield from _narrow_truncations(plan.law, path)
    yield from _infinite_variances(plan.law, path)
    yield from _approximations(plan, path)
    yield from _rounded_past_bounds(plan.law, path)


def strata_notices(law: RandomElement, names: Sequence[str], path: Path) -> Iterator[Fault]:
    """A notice if a copula or a joint law mixes a Latin hypercube's uniforms, so that columns lose their strata."""
    normal = law.scores if isinstance(law, Elliptical) else law
    mixed: Sequence[str] = ()
    if isinstance(law, JointMixture) or (isinstance(normal, MultivariateNormal) and normal.df is not None):
        mixed = names
    elif isinstance(normal, MultivariateNormal) and normal.factor.ndim == 2:
        mixed = [
            name
            for name, row in zip(names, normal.factor, strict=True)
            if (np.abs(row) > 1e-6 * np.abs(row).max()).sum() > 1
        ]
    elif isinstance(law, Archimedean) and 1e-6 < abs(law.theta - law.family.independent_at) < np.inf:
        mixed = names[1:] if law.theta < 0 and not law.family.negative_by_reflection else names
    if mixed:
        message = (
            f"latin_hypercube stratifies the uniforms before they are made dependent, so {listing(mixed)} will not "
            "have one value in each stratum; the law is right, but sampling: sobol spreads dependent values more evenly"
        )
        yield fault_at(path, "unstratified", message)


def _rounded_past_bounds(law: RandomElement, path: Path) -> Iterator[Fault]:
    path = law.place(path)
    if isinstance(law, Rounded):
        step = 10.0**-law.digits
        for key, outward, bound in _written_bounds(law.base):
            if (law.nearest(bound) - bound) * outward <= 0:
                continue
            end = law.base.support()[key == "max"]
            reached = law.nearest(end if np.ndim(end) == 0 else bound)
            if (reached - bound) * outward > 1e-6 * step and _is_reached(law, reached, bound):
                inside = show(law.nearest(reached - outward * step))
                message = (
                    f"round comes last, and takes some values to {show(reached)}, past the {key} of {show(bound)}; "
                    f"write {key}: {inside}, or round to more digits"
                )
                yield fault_at((*path, "round"), "rounded-past-bound", message)
    for part in law.parts.values():
        yield from _rounded_past_bounds(part, path)


def _written_bounds(law: Law) -> Iterator[tuple[str, int, float]]:
    """The fixed `min` and `max` that a spec puts on a law, each with the sign of a step beyond it."""
    if isinstance(law, Clipped | Truncated):
        ends, inner = (law.low, law.high), list(_written_bounds(law.base))
    elif isinstance(law, Family) and law.continuous and "min" in law.forms[0].keys:
        ends, inner = law.support(), []
    else:
        return
    for key, outward, end in zip(("min", "max"), (-1, 1), ends, strict=True):
        if np.ndim(end) == 0:
            yield from [(key, outward, float(end))] if np.isfinite(end) else (b for b in inner if b[0] == key)


def _is_reached(law: Rounded, value: float, bound: float) -> bool:
    """Whether a noticeable share of a law's values round to `value`, which lies beyond `bound`."""
    if law.varies or law.cdf_kind is not Cdf.EXACT:
        # A bound that lies just halfway is passed only by values right on it.
        return not law.base.continuous or abs(value - bound) < 0.499 * 10.0**-law.digits
    tails = law.tails(real(value if value < bound else bound))
    return bool((tails.lower if value < bound else tails.upper) > NOTICEABLE)


def _narrow_truncations(law: RandomElement, path: Path) -> Iterator[Fault]:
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


def _infinite_variances(law: RandomElement, path: Path) -> Iterator[Fault]:
    path = law.place(path)
    if isinstance(law, _KEEPS_TAILS):
        heavy = [fault for part in law.parts.values() for fault in _infinite_variances(part, path)]
        yield from heavy if heavy and not _bounded(law) else ()
    elif isinstance(law, Family) and not law.finite_variance and not _bounded(law):
        moments = None if type(law).moments is Law.moments else law.moments()
        if moments and not np.all(np.isfinite(moments[1])):
            message = (
                f"{law.describe()} has no finite variance, so averages settle slowly or never, and the usual "
                "confidence intervals do not hold; truncate it if that is not meant"
            )
            yield fault_at(path, "infinite-variance", message)


def _bounded(law: Law) -> bool:
    return all(np.all(np.isfinite(end)) for end in law.support())


def _approximations(plan: LawPlan, path: Path) -> Iterator[Fault]:
    path = plan.law.place(path)
    error = plan.setup.error or 0.0
    if error > NOTICEABLE or plan.record.approximate:
        size = f", with an error of up to {show(error, 2)} in the CDF" if 0 < error < 1 else ""
        message = f'{plan.algorithm} draws {plan.law.describe()} only approximately{size}; "rvspec plan" says why'
        yield fault_at(path, "approximate", message)
    for part in plan.parts.values():
        yield from _approximations(part, path)
