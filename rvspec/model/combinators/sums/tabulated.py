"""What is known of a sum from its terms and from one FFT table."""

from collections.abc import Mapping

import numpy as np

from rvspec.diagnostics.faults import Fault
from rvspec.expressions.functions import round_to
from rvspec.expressions.types import FLOAT, INTEGER, Type
from rvspec.model import stream_labels
from rvspec.model.combinators import fft
from rvspec.model.combinators.constant import Constant
from rvspec.model.combinators.sums.counts import PanjerCount
from rvspec.model.facts import Cdf
from rvspec.model.law import Law, Moments, SumOfLaws
from rvspec.numerics.arrays import Array, Numbers, frozen, lazy, real
from rvspec.numerics.point_masses import PointMasses, nearest_value
from rvspec.numerics.tails import Tails


@frozen
class TabulatedSum(SumOfLaws):
    """A sum whose CDF is a table with a small absolute error, on which the values of `fft_table` depend."""

    kind = "convolution"

    @property
    def fixed_count(self) -> int | None:
        return int(self.count.value) if isinstance(self.count, Constant) and not self.count.varies else None

    def describe(self) -> str:
        if self.fixed_count is None:
            return "compound sum"
        return f"sum of {self.fixed_count * len(self.terms):,}"

    @property
    def parts(self) -> Mapping[str, Law]:
        return self.terms if isinstance(self.count, Constant) else {stream_labels.COUNT: self.count, **self.terms}

    @lazy
    def type(self) -> Type:
        return INTEGER if all(term.integer for term in self.terms.values()) else FLOAT

    @lazy
    def discrete(self) -> bool:
        return all(term.discrete for term in self.terms.values())

    @lazy
    def continuous(self) -> bool:
        never_empty = not self.count.varies and self.count.support()[0] > 0
        return bool(never_empty and any(term.continuous for term in self.terms.values()))

    @lazy
    def cdf_kind(self) -> Cdf:
        known = not self.varies and (isinstance(self.count, PanjerCount) or self.count.table is not None)
        return min(super().cdf_kind, Cdf.BY_FFT if known else Cdf.NONE)

    @lazy
    def fft_table(self) -> tuple[Law, float] | Fault:
        """The table and the largest error in its CDF, or why there is none."""
        try:
            return fft.tabulate(self)
        except Fault as fault:
            return fault

    @lazy
    def _tabulated(self) -> tuple[Law, float]:
        if isinstance(self.fft_table, Fault):
            raise self.fft_table
        return self.fft_table

    @property
    def cdf_error(self) -> float:
        return self._tabulated[1] + super().cdf_error

    @property
    def tail_depth(self) -> float:
        # Moments are integrated out to this depth, which without a table is too slow for a line in a plan.
        if isinstance(self.fft_table, Fault):
            raise self.fft_table
        return 20.0

    def support(self) -> tuple[Numbers, Numbers]:
        ends = [sum(side) for side in zip(*(term.support() for term in self.terms.values()), strict=True)]
        counts = np.maximum(np.broadcast_arrays(*self.count.support(), *ends)[:2], 0)
        low, high = (np.where((counts == 0) | (end == 0), 0.0, counts * end) for end in ends)
        return low.min(axis=0), high.max(axis=0)

    @lazy
    def _inexact_atoms(self) -> Array:
        """The table's atoms that are no decimals, such as 2/3, whose last digits depend on how they are added."""
        if self.integer or self.continuous or self.cdf_kind is Cdf.NONE or isinstance(self.fft_table, Fault):
            return np.empty(0)
        point_masses = self.fft_table[0].point_masses()
        values = np.empty(0) if point_masses is None else real(point_masses.values[point_masses.values != 0])
        return values[values != round_to(values, fft.DIGITS - np.ceil(np.log10(np.abs(values))))]

    def _as_tabulated(self, x: Numbers) -> tuple[Numbers, Numbers]:
        """Move each point onto the inexact atom that it equals but for rounding, and tell which points are on one."""
        atoms = self._inexact_atoms
        if not len(atoms):
            return x, False
        nearest = nearest_value(atoms, x)
        is_on_atom = np.abs(x - nearest) <= fft.ATOM_TOLERANCE * np.abs(nearest)
        return np.where(is_on_atom, nearest, x)[()], is_on_atom

    def rounding_tolerance(self, x: Numbers) -> Numbers:
        x, is_on_atom = self._as_tabulated(x)
        return np.where(is_on_atom, fft.ATOM_TOLERANCE * np.abs(x), 0.0)[()]

    def before(self, x: Numbers) -> Numbers:
        x, is_on_atom = self._as_tabulated(x)
        return np.where(is_on_atom, x - 2 * fft.ATOM_TOLERANCE * np.abs(x), super().before(x))[()]

    def tails(self, x: Numbers) -> Tails:
        return self._tabulated[0].tails(self._as_tabulated(x)[0])

    def log_density(self, x: Numbers) -> Numbers:
        return self._tabulated[0].log_density(self._as_tabulated(x)[0])

    def quantile(self, p: Tails) -> Array:
        return self._tabulated[0].quantile(p)

    def point_masses(self, low: float = -np.inf, high: float = np.inf) -> PointMasses | None:
        if self.continuous or self.cdf_kind is Cdf.NONE:
            return super().point_masses()
        return self._tabulated[0].point_masses(self._as_tabulated(low)[0], self._as_tabulated(high)[0])

    def moments(self) -> Moments | None:
        count, known = self.count.moments(), [term.moments() for term in self.terms.values()]
        if count is None or any(moments is None for moments in known):
            return None
        mean, variance = (sum(side) for side in zip(*known, strict=True))
        spread = np.where(count[1] == 0, 0.0, count[1] * mean**2)
        empty = count[0] == 0
        return np.where(empty, 0.0, count[0] * mean)[()], np.where(empty, 0.0, count[0] * variance + spread)[()]

    @property
    def as_sum(self) -> SumOfLaws:
        return self
