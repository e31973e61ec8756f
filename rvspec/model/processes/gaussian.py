"""Gaussian processes on an even grid."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from rvspec.diagnostics.faults import Fault, Path, fault_at
from rvspec.diagnostics.wording import listing, show, suggestion
from rvspec.model.declarations.reader import Arguments, Body, Reader
from rvspec.model.declarations.schema import number_or_law, record, text
from rvspec.model.element import AlgorithmOption
from rvspec.model.families.base.forms import NON_NEGATIVE, POSITIVE
from rvspec.model.families.base.parameters import checked
from rvspec.model.families.normal import STANDARD_NORMAL
from rvspec.model.formula import Formula
from rvspec.model.processes.kind import ProcessKind
from rvspec.model.processes.process import NO_TIMES, SteppedProcess
from rvspec.model.rowwise import varies
from rvspec.numerics.arrays import Array, Curve, Numbers, frozen, lazy
from rvspec.numerics.matrices import pivoted_cholesky

KERNELS: dict[str, Curve] = {
    "squared_exponential": lambda d: np.exp(-d * d / 2),
    "exponential": lambda d: np.exp(-d),
    "matern32": lambda d: (1 + np.sqrt(3) * d) * np.exp(-np.sqrt(3) * d),
    "matern52": lambda d: (1 + np.sqrt(5) * d + 5 * d * d / 3) * np.exp(-np.sqrt(5) * d),
}
SHORT_PATH = 512  # points, up to which a matrix is quicker than two FFTs
LARGEST_FACTOR = 3 * 10**7
LARGEST_CIRCLE = 2**25
_CHECKED_POINTS = 400
_LAGS = (0, 1, 8, 64)  # at which every point of a stationary kernel is checked


@frozen
class Covariance:
    """A kernel on a grid. It is the same for all paths, so its factors are worked out once."""

    kernel: Callable[[Array, Array], Array]
    points: int
    dt: float
    is_named: bool = False  # and so stationary by its form

    def between(self, i: Numbers, j: Numbers) -> Array:
        return self.kernel(i * self.dt, j * self.dt) + np.zeros(np.broadcast(i, j).shape)

    @lazy
    def _sample(self) -> tuple[Array, Array]:
        """Some points, both far apart and close together, with their covariance matrix."""
        spread = np.linspace(0, self.points - 1, _CHECKED_POINTS // 2).astype(np.int64)
        index = (
            np.arange(self.points)
            if self.points <= _CHECKED_POINTS
            else np.union1d(spread, np.arange(_CHECKED_POINTS // 2))
        )
        return index, self.between(index[:, None], index)

    def check(self) -> None:
        index, matrix = self._sample
        for wrong, problem in (
            (~np.isfinite(matrix), "is not finite"),
            (np.abs(matrix - matrix.T) > 1e-9 * np.abs(matrix).max(), "changes when s and t are swapped"),
        ):
            if wrong.any():
                s, t = (show(index[i] * self.dt) for i in np.unravel_index(wrong.argmax(), wrong.shape))
                raise Fault("matrix", f"the kernel {problem}, at s = {s} and t = {t}", ("kernel",))
        values = np.linalg.eigvalsh(matrix)
        if values[0] < -1e-10 * np.abs(values).max():
            message = f"the kernel is not a covariance: the smallest eigenvalue of its matrix is {show(values[0], 4)}"
            raise Fault("matrix", message, ("kernel",))

    @lazy
    def stationary(self) -> bool:
        index, matrix = self._sample
        by_lag = self.between(0, np.abs(index[:, None] - index))
        largest = np.abs(matrix).max()
        if not np.all(np.abs(matrix - by_lag) <= 1e-11 * largest):
            return False
        if self.is_named:
            return True
        # The sample can miss a short stretch. The tolerance here allows for s - t losing digits late in a path.
        every = np.arange(self.points)
        diagonals = (self.between(every[: self.points - lag], every[lag:]) for lag in _LAGS if lag < self.points)
        return all(np.abs(diagonal - diagonal[0]).max() <= 1e-6 * largest for diagonal in diagonals)

    @lazy
    def factor(self) -> Array | None:
        index, most = np.arange(self.points), LARGEST_FACTOR // self.points
        # Too high a rank shows much sooner on a few of the points.
        if self.points > 3 * most and self._factor_on(index[:: self.points // (most + 1)], most) is None:
            return None
        factor, diagonal = self._factor_on(index, most), self.between(index, index)
        if factor is not None and not np.abs((factor**2).sum(axis=1) - diagonal).max() <= 1e-7 * diagonal.max():
            raise Fault("matrix", "the kernel is not a covariance: its matrix has a negative eigenvalue", ("kernel",))
        return factor

    def _factor_on(self, index: Array, most: int) -> Array | None:
        return pivoted_cholesky(self.between(index, index), lambda j: self.between(index, index[j]), most)

    @lazy
    def spectrum(self) -> Array | None:
        """The roots of the eigenvalues of a circulant matrix that holds it (Wood and Chan, 1994), if there is one."""
        size = first = 1 << max(2 * self.points - 3, 1).bit_length()
        while self.stationary and size <= min(LARGEST_CIRCLE, max(16 * first, 2**16)):
            lags = np.arange(size)
            row = self.between(0, np.minimum(lags, size - lags))
            values = np.fft.rfft(row).real
            if -2 * values[values < 0].sum() <= 1e-10 * size * row[0]:
                return np.sqrt(np.maximum(values, 0.0))
            size *= 2
        return None


@frozen
class GaussianProcess(SteppedProcess):
    kind = "gaussian_process"
    covariance: Covariance
    sd: Numbers
    mean: Formula

    def outputs(self) -> dict[str, Any]:
        return {"t": NO_TIMES, "x": NO_TIMES}

    @property
    def dt(self) -> float:
        return self.covariance.dt

    @property
    def on_a_circle(self) -> bool:
        return self.covariance.points > SHORT_PATH and self.covariance.spectrum is not None

    @property
    def noises_per_path(self) -> int:
        """The most normals that a path draws, by either algorithm that a sampling scheme can take."""
        if self.on_a_circle and self.covariance.spectrum is not None:
            return 2 * len(self.covariance.spectrum) - 2
        return 0 if self.covariance.factor is None else self.covariance.factor.shape[1]

    def algorithm_options(self) -> Iterator[AlgorithmOption]:
        def factorise() -> str:
            if self.covariance.factor is None:
                message = f"its factor would hold over {LARGEST_FACTOR:,} numbers; use fewer steps"
                raise Fault("infeasible", f"{message}, or ornstein_uhlenbeck for an exponential kernel")
            return f"a factor of rank {self.covariance.factor.shape[1]:,}"

        def embed() -> str:
            if self.covariance.spectrum is None:
                raise Fault("infeasible", "the kernel is not stationary, or no circle of a workable size holds it")
            return f"an FFT of {2 * len(self.covariance.spectrum) - 2:,} points"

        parts, circle = {"z": STANDARD_NORMAL}, self.on_a_circle
        yield AlgorithmOption("cholesky", not circle, parts=parts, fixed_uniforms=True, prepare=factorise)
        yield AlgorithmOption("circulant_embedding", circle, parts=parts, fixed_uniforms=circle, prepare=embed)


class CovarianceCache:
    """Keeps the covariance from one batch of paths to the next."""

    covariance: Covariance | None = None


def gaussian_process(
    steps: Numbers,
    kernel: str | Formula,
    mean: Formula,
    cache: CovarianceCache,
    dt: Numbers = 1.0,
    sd: Numbers = 1.0,
    length: Numbers = None,
) -> GaussianProcess:
    for key, value in (("steps", steps), ("dt", dt), ("length", length), ("kernel", kernel)):
        if varies(value):
            raise Fault(
                "varies",
                f"the {key} of a gaussian_process must be the same for all paths; sd and mean may vary",
                (key,),
            )
    if steps >= LARGEST_CIRCLE // 2:
        raise Fault("limit", f"a gaussian_process is made whole, so it is limited to {LARGEST_CIRCLE // 2 - 1:,} steps")
    if isinstance(kernel, str) == (length is None):
        raise Fault("conflict", "a named kernel needs a length, and an expression in s and t takes none", ("length",))
    if cache.covariance is None:
        if isinstance(kernel, str):
            shape, scale = KERNELS[kernel], checked("gaussian_process", "length", length, POSITIVE)
            covariance = Covariance(
                lambda s, t: shape(np.minimum(np.abs(s - t) / scale, 1e3)), steps + 1, dt, is_named=True
            )
        else:
            covariance = Covariance(lambda s, t: kernel(s=s, t=t), steps + 1, dt)
            covariance.check()
        cache.covariance = covariance
    return GaussianProcess(steps, cache.covariance, checked("gaussian_process", "sd", sd, NON_NEGATIVE), mean)


def _read_kernel(written: str, path: Path, reader: Reader) -> Any:
    if written in KERNELS:
        return written
    if written.isidentifier() and not reader.knows(written):
        hint = suggestion(written, KERNELS, f"choose from {listing(KERNELS, 'or')}, or write an expression in s and t")
        raise fault_at(path, "unknown-name", f'there is no kernel "{written}"{hint}')
    formula = reader.formula(written, path, ["s", "t"])
    reader.warn_if_hidden(written, path, "s")
    return formula


def _read(body: Body, path: Path, reader: Reader) -> Arguments:
    others: Body = {"mean": 0} | body
    kernel = _read_kernel(others.pop("kernel"), (*path, "kernel"), reader)
    return GAUSSIAN_PROCESS.read_keys(others, path, reader) | {"kernel": kernel, "cache": CovarianceCache()}


GAUSSIAN_PROCESS = ProcessKind(
    name="gaussian_process",
    columns=("t", "x"),
    schema=record(
        "A random curve with a given covariance.",
        "kernel",
        kernel=text(f"{', '.join(KERNELS)}, or a covariance expression in s and t."),
        sd=number_or_law("Multiplies the curve; 1 by default."),
        length=number_or_law("The length scale of a named kernel."),
        mean=number_or_law("A number, or an expression in t; 0 by default."),
    ),
    example="gaussian_process: {kernel: matern52, sd: 2, length: 0.3}, steps: 200, dt: 0.01",
    build=gaussian_process,
    read=_read,
    formulas={"mean": "t"},
    lengths=("steps",),
    takes_dt=True,
    position=11,
)
