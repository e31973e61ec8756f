"""The modifiers that map each drawn value to another: `scale` and `shift`, `clip`, and `round`."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rvspec.model.expressions.functions import FUNCTIONS
from rvspec.model.facts import Cdf
from rvspec.model.faults import Fault, require, show
from rvspec.model.integers import as_int64
from rvspec.model.law import Law, Moments, fixed_whole
from rvspec.numerics.arrays import EPSILON, INT64_END, Array, Numbers, frozen, is_integer_typed, lazy, real
from rvspec.numerics.atoms import LOG_UNREACHABLE, MOST_ATOMS, Atoms
from rvspec.numerics.tails import NOTHING_ABOVE, NOTHING_BELOW, Tails


@frozen
class Mapped(Law):
    """A monotone map of another law's values. It is drawn by whatever method draws that law."""

    base: Law

    @property
    def parts(self) -> Mapping[str, Law]:
        return {"base": self.base}

    @property
    def decreasing(self) -> Numbers:
        return False

    @property
    def discrete(self) -> bool:
        return self.base.discrete

    @property
    def direct_inverse(self) -> str | None:
        return self.base.direct_inverse

    def map(self, x: Numbers) -> Numbers:
        raise NotImplementedError

    def apply(self, values: Array) -> Array:
        """`map` on drawn values, in this law's type."""
        return as_int64(self.map(values)) if self.integer else real(self.map(values))

    def support(self) -> tuple[Numbers, Numbers]:
        a, b = (self.map(real(end)) for end in self.base.support())
        return np.fmin(a, b), np.fmax(a, b)

    def invert(self, p: Tails) -> Array:
        return self.map(real(self.base.invert(p.flipped(self.decreasing))))

    def landmarks(self) -> Array:
        return self.map(self.base.landmarks())

    def _mapped_atoms(self, atoms: Atoms | None) -> Atoms | None:
        return None if atoms is None else Atoms.of(self.apply(atoms.values), atoms.log_masses)


@frozen
class Affine(Mapped):
    kind = "scale"
    scale: Numbers
    shift: Numbers

    def describe(self) -> str:
        steps = [(word, value) for word, value, idle in (("scale", self.scale, 1), ("shift", self.shift, 0))
                 if np.ndim(value) or value != idle]  # fmt: skip
        return ", ".join(f"{word} {'by row' if np.ndim(value) else show(value)}" for word, value in steps)

    @property
    def integer(self) -> bool:
        return self.base.integer and is_integer_typed(self.scale) and is_integer_typed(self.shift)

    @property
    def continuous(self) -> bool:
        return self.base.continuous

    @property
    def decreasing(self) -> Numbers:
        return self.scale < 0

    def map(self, x: Numbers) -> Numbers:
        return np.where(self.scale == 0, 0.0, real(x) * self.scale) + self.shift

    def apply(self, values: Array) -> Array:
        estimate = real(values) * self.scale + self.shift
        if not self.integer:
            return estimate
        require(np.abs(estimate) < INT64_END, "limit", "scale and shift give {x}, beyond int64", x=estimate)
        return values * self.scale + self.shift

    def _slack(self, x: Numbers) -> Numbers:
        """3 * 0.1 is not 0.3 in floats, but a bound of 0.3 is meant to include it."""
        if self.continuous or self.integer:
            return 0.0
        return np.where(np.isfinite(x), 2 * EPSILON * (np.abs(x) + np.abs(self.shift)), 0.0)

    def _unmap(self, x: Numbers) -> Numbers:
        return (x - self.shift) / real(self.scale)

    def slack(self, x: Numbers) -> Numbers:
        return self._slack(x) + np.abs(self.scale) * np.nan_to_num(self.base.slack(self._unmap(x)))

    def before(self, x: Numbers) -> Numbers:
        if self.continuous:
            return real(np.where(self.scale == 0, np.nextafter(x, -np.inf), x))
        return np.nextafter(x - 2 * self.slack(x), -np.inf) - 1e-300

    def tails(self, x: Numbers) -> Tails:
        y = self._unmap(np.floor(x) if self.integer else x + self._slack(x))
        tails = self.base.tails(np.where(self.decreasing, self.base.before(y), y)).flipped(self.decreasing)
        return tails.replaced(self.scale == 0, Tails.of_lower(x >= self.shift))

    def log_density(self, x: Numbers) -> Numbers:
        if self.discrete:
            return super().log_density(x)
        return self.base.log_density(self._unmap(x)) - np.log(np.abs(self.scale))

    def atoms(self, low: float = -np.inf, high: float = np.inf) -> Atoms | None:
        if self.varies:
            return None
        a, b = sorted([self._unmap(low - self._slack(low)), self._unmap(high + self._slack(high))])
        return self._mapped_atoms(self.base.atoms(a, b))

    def within(self, low: float, high: float) -> tuple[Law, float] | None:
        a, b = sorted([self._unmap(low - self._slack(low)), self._unmap(high + self._slack(high))])
        inner = self.base.within(a, b)
        return None if inner is None else (replace(self, base=inner[0]), inner[1])

    def moments(self) -> Moments | None:
        moments = self.base.moments()
        return None if moments is None else (self.map(moments[0]), moments[1] * real(self.scale) ** 2)

    def centre(self) -> tuple[Numbers, Numbers]:
        start, step = self.base.centre()
        return self.map(start), step * np.abs(self.scale)


@frozen
class Clipped(Mapped):
    kind = "clip"
    low: Numbers
    high: Numbers

    def describe(self) -> str:
        return f"clip to {interval(self.low, self.high)}"

    @property
    def integer(self) -> bool:
        return self.base.integer and all(map(_keeps_integers, (self.low, self.high)))

    @property
    def continuous(self) -> bool:
        return False

    def map(self, x: Numbers) -> Numbers:
        return np.clip(x, real(self.low), real(self.high))

    def apply(self, values: Array) -> Array:
        mapped = self.map(values)
        return np.where(mapped == values, as_int64(values), as_int64(mapped)) if self.integer else mapped

    def before(self, x: Numbers) -> Numbers:
        return np.minimum(self.base.before(x), np.nextafter(x, -np.inf))

    def tails(self, x: Numbers) -> Tails:
        return self.base.tails(x).replaced(x < self.low, NOTHING_BELOW).replaced(x >= self.high, NOTHING_ABOVE)

    def atoms(self, low: float = -np.inf, high: float = np.inf) -> Atoms | None:
        if self.varies:
            return None
        if self.cdf_kind is not Cdf.EXACT:
            atoms = self._mapped_atoms(self.base.table)
            return None if atoms is None else atoms.within(low, high)
        inside = self.base.atoms(max(low, self.low), min(high, self.high))
        if inside is None:
            return None
        ends = real([self.low, self.high])
        piled = [self.base.tails(self.base.before(ends[0])).log_lower, self.base.tails(ends[1]).log_upper]
        atoms = Atoms.of(np.append(inside.values, ends), np.append(inside.log_masses, piled))
        return self._mapped_atoms(atoms.within(low, high))


@frozen
class Rounded(Mapped):
    kind = "round"
    digits: int

    def describe(self) -> str:
        return "round to whole numbers" if self.digits == 0 else f"round to {self.digits} digits"

    @property
    def integer(self) -> bool:
        return self.digits <= 0

    @property
    def discrete(self) -> bool:
        return True

    @lazy
    def _step(self) -> float:
        return 10.0**-self.digits

    def map(self, x: Numbers) -> Numbers:
        return FUNCTIONS["round"].compute(real(x), real(self.digits))

    def _edge(self, x: Numbers) -> Numbers:
        """The point of the base up to which its values round to x or less."""
        nearest = self.map(x)
        last: Numbers = np.where(nearest > x, self.map(nearest - self._step), nearest)
        edge = last + self._step / 2
        return np.where(self.map(edge) > last, self.base.before(edge), edge)

    def slack(self, x: Numbers) -> Numbers:
        return 0.0

    def tails(self, x: Numbers) -> Tails:
        return self.base.tails(self._edge(x))

    def log_between(self, low: Numbers, high: Numbers) -> Numbers:
        return self.base.log_between(self._edge(low), self._edge(high))

    def log_difference(self, low: Numbers, high: Numbers, a: Tails, b: Tails) -> Numbers:
        return self.base.log_difference(self._edge(low), self._edge(high), a, b)

    def atoms(self, low: float = -np.inf, high: float = np.inf) -> Atoms | None:
        if self.varies or self.cdf_kind is Cdf.NONE:
            return None
        if self.base.discrete:
            atoms = self._mapped_atoms(self.base.atoms(low - self._step, high + self._step))
            return None if atoms is None else atoms.within(low, high)
        below, above = self.tails(self.before(low)).log_lower, self.tails(high).log_upper
        dropped = self.log_between(self.before(low), high) + LOG_UNREACHABLE
        ends = Tails.of_log_lower(np.logaddexp([below, above], dropped)).flipped(np.array([False, True]))
        first, last = np.rint(np.clip(self.invert(ends), low, high) / self._step)
        if not last - first < MOST_ATOMS or max(abs(first), abs(last)) > 2**50:
            return None
        values = self.map(np.arange(first - 1, last + 1) * self._step)
        atoms = Atoms.of(self.apply(values[1:]), self.log_between(values[:-1], values[1:]))
        return atoms.within(low, high)

    def moments(self) -> Moments | None:
        if self.table is not None:
            return self.table.moments()
        moments = self.base.moments() if self.base.continuous else None
        if moments is None or not np.all(moments[1] > (100 * self._step) ** 2):
            return super().moments()
        return moments[0], moments[1] + self._step**2 / 12  # Sheppard's correction


def peel(law: Law) -> list[Law]:
    """A law's modifiers from the outside in, then the law that they map."""
    layers = [law]
    while isinstance(outer := layers[-1], Mapped):
        layers.append(outer.base)
    return layers


def describe_in_full(law: Law) -> str:
    return ", then ".join(layer.describe() for layer in reversed(peel(law)))


def _keeps_integers(bound: Numbers) -> bool:
    return is_integer_typed(bound) or (np.ndim(bound) == 0 and (np.isinf(bound) or fixed_whole(bound) is not None))


def interval(low: Numbers, high: Numbers) -> str:
    return "[{}, {}]".format(*("by row" if np.ndim(end) else show(end) for end in (low, high)))


def require_numbers(base: Law, modifier: str) -> None:
    if base.labels is not None:
        raise Fault("type", f"{modifier} needs numbers, but this distribution gives text", (modifier,))


def require_interval(low: Numbers, high: Numbers, modifier: str) -> None:
    message = f"{modifier} needs min <= max, but min is {{low}} and max is {{high}}"
    holds = (real(low) <= real(high)) & (real(low) < np.inf) & (real(high) > -np.inf)
    require(holds, "out-of-range", message, (modifier,), low=low, high=high)


def affine(base: Law, scale: Numbers = None, shift: Numbers = None) -> Law:
    terms = []
    for key, value, idle in (("scale", scale, 1), ("shift", shift, 0)):
        if value is not None:
            require_numbers(base, key)
            message = f"{key} must be finite, but is {{x}}"
            require(np.isfinite(real(value)), "out-of-range", message, (key,), x=value)
        whole = idle if value is None else fixed_whole(value)
        terms.append(whole if whole is not None and abs(whole) < 2**63 else value * 1.0 if whole else value)
    if np.ndim(terms[0]) == 0 and terms[0] == 0:
        raise Fault("out-of-range", "scale must not be 0; use constant for a fixed value", ("scale",))
    return Affine(base, *terms)


def clipped(base: Law, min: Numbers = -np.inf, max: Numbers = np.inf) -> Law:
    require_numbers(base, "clip")
    require_interval(min, max, "clip")
    return Clipped(base, min, max)


def rounded(base: Law, digits: Numbers) -> Law:
    require_numbers(base, "round")
    whole = fixed_whole(digits)
    if whole is None or not -18 <= whole <= 22:
        found = "depends on other columns" if np.ndim(digits) else f"is {show(digits)}"
        raise Fault("out-of-range", f"round must be a whole number from -18 to 22, but {found}", ("round",))
    return base if base.integer and whole >= 0 else Rounded(base, whole)
