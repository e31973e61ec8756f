"""The probability transform: a value that follows its law becomes a uniform. Atoms are spread out by noise."""

from typing import Any

import numpy as np

from rvspec.model.constant import Constant
from rvspec.model.expressions.text import recoding
from rvspec.model.facts import Cdf
from rvspec.model.law import Law
from rvspec.model.modifiers.mapped import Mapped, peel
from rvspec.model.modifiers.rounded import Rounded
from rvspec.model.switch import Switch
from rvspec.numerics.arrays import Array, Numbers, real

# How far a value may be from where it should be, for having been through a file or another program.
RELATIVE_ERROR = 1e-6


def is_computed(law: Law) -> bool:
    return isinstance(peel(law)[-1], Constant)


def computed_values(law: Law) -> Any:
    if isinstance(law, Mapped):
        return law.apply(np.asarray(computed_values(law.base)))
    assert isinstance(law, Constant)
    return law.value


def has_transform(law: Law) -> bool:
    if isinstance(law, Switch):
        return all(map(has_transform, law.options.values()))
    return law.cdf_kind is not Cdf.NONE


def outside(law: Law, x: Array, slack: Numbers = 0.0) -> Array:
    """Which values lie beyond the law's bounds, or off its grid."""
    low, high = law.support()
    wrong = ~((x >= low - slack - 1e-12 * np.abs(low)) & (x <= high + slack + 1e-12 * np.abs(high)) & np.isfinite(x))
    if law.integer or isinstance(law, Rounded):
        wrong |= np.abs(x - (law.map(x) if isinstance(law, Rounded) else np.rint(x))) > slack
    return wrong


def snapped(law: Law, x: Array) -> Array:
    """Values that miss an atom only by rounding, such as 0.1 + 0.2 or a float32, moved onto it."""
    if isinstance(law, Rounded):
        nearest = law.map(x)
    elif law.discrete and not law.integer and law.cdf_kind is not Cdf.NONE and law.table is not None:
        atoms = real(law.table.values)
        nearest = atoms[np.searchsorted(atoms[:-1] / 2 + atoms[1:] / 2, x)]
    else:
        return x
    return np.where(np.abs(x - nearest) <= 1e-7 * np.abs(x) + 1e-15, nearest, x)


def blur(law: Law, x: Array) -> float:
    """The chance that a typical float stands for. It matters for a law that is narrow beside its distance from 0."""
    if not law.continuous:
        return 0.0
    rows = np.arange(min(len(x), 64))
    law, x = law.take(rows), x[rows]
    return float(np.median(law.tails(x + np.abs(np.spacing(x))).lower - law.tails(x).lower))


def transform(law: Law, x: Array, noise: Array, slack: Numbers = 0.0) -> tuple[Array, Array]:
    """The uniforms, and which values cannot occur. `slack` is the rounding error of values found by subtraction."""
    if isinstance(law, Switch):
        u, impossible = np.empty(len(x)), np.empty(len(x), bool)
        for _, part, rows in law.cases():
            own = real(recoding(law.labels, part.labels or ())[x[rows].astype(int)]) if law.labels else x[rows]
            u[rows], impossible[rows] = transform(
                part, snapped(part, own), noise[rows], np.broadcast_to(slack, len(x))[rows]
            )
        return u, impossible
    impossible = outside(law, x, slack)
    upper = law.tails(x + slack)
    if law.continuous and not np.any(slack):
        if np.all(upper.log_smaller > -np.inf) and np.all(np.abs(x) > 1e-300):
            return upper.lower + 0 * noise, impossible
        # At a pole, much of a law may round to one float.
        slack = 2 * np.abs(np.spacing(x)) + 1e-300
        upper = law.tails(x + slack)
    lower = law.tails(law.before(x - slack))
    if law.discrete and law.cdf_kind is Cdf.EXACT:
        impossible |= (lower.log_lower == upper.log_lower) & (lower.log_upper == upper.log_upper) & (np.abs(x) < 1e12)
    return np.clip(np.nan_to_num(lower.lower + noise * (upper.lower - lower.lower)), 0, 1), impossible
