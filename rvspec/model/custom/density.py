"""A law given by its density, with a CDF by quadrature."""

from rvspec.model.custom.written import Written
from rvspec.numerics.arrays import Array, Numbers, frozen, lazy
from rvspec.numerics.quadrature import Integral, integrate
from rvspec.numerics.tails import Tails


@frozen
class Density(Written):
    @lazy
    def integral(self) -> Integral:
        return self._checked(lambda: integrate(self.log_written, self.low, self.high, self.landmarks()))

    @property
    def log_total(self) -> Numbers:
        return self.integral.log_total

    def _tails(self, x: Numbers) -> Tails:
        return self.integral.tails(x)

    @lazy
    def grid(self) -> tuple[Array, Array]:
        return self.integral.grid(self.low, self.high)
