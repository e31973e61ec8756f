"""The CDF of a sum, by rounding its terms to a lattice and multiplying their Fourier transforms.

Its error is measured, against a lattice half as fine. Atoms are added up exactly, apart from the rest.
The error is absolute: the far tails are left to `sums`.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from rvspec.diagnostics.faults import Fault
from rvspec.diagnostics.wording import show
from rvspec.expressions.functions import round_to
from rvspec.model.empirical.finite import Finite
from rvspec.model.empirical.piecewise import PiecewiseLinear
from rvspec.model.law import Law, SumOfLaws
from rvspec.numerics.arrays import EPSILON, Array, real
from rvspec.numerics.point_masses import MAX_POINT_MASSES, NO_POINT_MASSES, PointMasses
from rvspec.numerics.quantile_table import U_ERROR
from rvspec.numerics.tails import Tails

CELLS, MAX_CELLS = 2**16, 2**21
GOOD_ERROR, WORST_ERROR = 1e-7, 1e-4
_TAIL_CUTS = (1e-12, 1e-9, 1e-7, 1e-6, 1e-5)
LOG_LEAST_ATOM = -60.0
DIGITS = 13  # of the largest atom of a sum, to which its atoms are told apart
ATOM_TOLERANCE = 2e-14  # how far rounding may move an atom that is no decimal, relative to its size
_ZOOM = 16
_TILT = 24.0


class _Curve(NamedTuple):
    x: Array
    cumulative: Array
    error: float = 0.0

    def at(self, x: Array) -> Array:
        return np.interp(x, self.x, self.cumulative)


def tabulate(total: SumOfLaws) -> tuple[Law, float]:
    """A law that stands for the sum, and the largest error in its CDF."""
    if total.discrete:
        point_masses, error = _lattice_sum(total) if total.integer else (exact_atoms(total), 1e-15)
        return Finite(point_masses.values, point_masses.probabilities), error
    point_masses = NO_POINT_MASSES if total.continuous else exact_atoms(total)
    if point_masses.log_total > -1e-14:
        return Finite(real(point_masses.values), point_masses.probabilities), 1e-14
    curve = _Curve(np.empty(0), np.empty(0), np.inf)
    for cut in _TAIL_CUTS:
        curve = min(curve, _continuous_part(total, cut), key=lambda curve: curve.error)
        if curve.error < 100 * cut or curve.error < GOOD_ERROR:
            break
    if not curve.error <= WORST_ERROR:
        raise _too_hard(f"its range is so wide beside its detail that the CDF would be off by {show(curve.error, 2)}")
    if _outside(total, curve.x[0], curve.x[-1]) > curve.error:
        raise _too_hard("the tail of its count reaches past the table")
    return _with_atoms(curve, point_masses, *total.support()), curve.error


def _too_hard(why: str) -> Fault:
    return Fault("infeasible", f"this sum has no usable FFT table: {why}; draw it with method: auto")


def _counts(total: SumOfLaws) -> PointMasses:
    if total.count.table is None:
        raise _too_hard("its count takes too many different values")
    return total.count.table


def _window(total: SumOfLaws, cut: float, sds: float = 12) -> tuple[float, float, list[tuple[float, float]]]:
    """Bounds on the sum, and on each term, outside which about `cut` of the probability lies."""
    counts = _counts(total)
    fewest, most = real(counts.quantile(Tails.of(np.array([cut, 1.0]), np.array([1.0, cut]))))
    share = cut / max(counts.moments()[0], 1) / len(total.terms) / 2
    spans = []
    for term in total.terms.values():
        low, high = real(term.quantile(Tails.of(np.array([share, 1.0]), np.array([1.0, share]))))
        floor = float(term.support()[0])
        spans.append((floor if low - floor < high - low else low, high))
    low, high = (sum(side) for side in zip(*spans, strict=True))
    first, last = min(fewest * low, most * low), max(fewest * high, most * high)
    mean, variance = total.moments() or (np.nan, np.nan)
    reach = sds * np.sqrt(variance) + (high - low) * (1 + np.log1p(most - fewest))
    return float(np.fmax(first, mean - reach)), float(np.fmin(last, mean + reach)), spans


def _outside(total: SumOfLaws, first: float, last: float) -> float:
    """Estimate how often a skewed count takes the sum out of [first, last], if it is normal for each count."""
    moments = [term.moments() or (np.nan, np.nan) for term in total.terms.values()]
    mean, variance = (sum(side) for side in zip(*moments, strict=True))
    counts, (low, high) = _counts(total), total.support()
    if total.fixed_count is not None or not np.isfinite(variance):
        return 0.0
    means, sds = counts.values * mean, np.sqrt(counts.values * variance) + 1e-300
    # Only counts whose own mean is far out: the window allows for the spread of the terms.
    below = (means < first) * special.ndtr((first - means) / sds) if first > low else 0.0
    above = (means > last) * special.ndtr((means - last) / sds) if last < high else 0.0
    return float(np.sum(counts.probabilities * (below + above)))


def _repeated(total: SumOfLaws, spectrum: Array) -> Array:
    """The count's generating function, at the transform of one round of terms."""
    counts = _counts(total)
    values, probabilities = counts.values, counts.probabilities
    result = np.zeros_like(spectrum)
    # Frequencies that the fewest rounds already extinguish need no work.
    alive = np.abs(spectrum) ** values[0] > 1e-20
    z, series = spectrum[alive], np.full(alive.sum(), probabilities[-1], dtype=complex)
    if len(values) * len(z) > 4e9:
        raise _too_hard(f"its count takes {len(values):,} different values")
    for gap, probability in zip(np.diff(values)[::-1], probabilities[-2::-1], strict=True):
        series *= z if gap == 1 else z**gap
        series += probability
    result[alive] = series * z ** values[0]
    return result


def _transform(cells: Array, masses: Array, size: int, tilt: float = 0.0) -> Array:
    weights = masses * np.exp(-tilt * cells / size) if tilt else masses
    return np.fft.rfft(np.bincount(cells % size, weights, minlength=size))


def _lattice_sum(total: SumOfLaws) -> tuple[PointMasses, float]:
    """Return the pmf of a sum of whole terms, and its error, which is only rounding and the cut tails."""
    cut = _TAIL_CUTS[0] / 100
    first, last, _ = _window(total, cut)
    if (lost := 2 * _outside(total, first, last)) > U_ERROR / 2:
        first, last, _ = _window(total, cut, sds=np.inf)
        lost = 0.0
    tables = [term.table for term in total.terms.values()]
    if not last - first < MAX_CELLS or any(table is None for table in tables):
        return exact_atoms(total), 1e-15
    size = 1 << int(last - first + 2).bit_length()
    spectra = [_transform(table.values, table.probabilities, size) for table in tables if table is not None]
    values = np.arange(int(np.floor(first)), int(np.ceil(last)) + 1)
    masses = np.fft.irfft(_repeated(total, np.prod(spectra, axis=0)), size)[values % size]
    noise = max(-4 * masses.min(), 1e-15 * masses.max() * max(np.sqrt(_counts(total).values[-1]), 2))
    kept = masses > noise
    return PointMasses(values[kept], np.log(masses[kept])), float(cut + lost + np.abs(masses[~kept]).sum() + noise)


def exact_atoms(total: SumOfLaws) -> PointMasses:
    """Every sum of the terms' atoms, with its probability."""
    one_round = zero = PointMasses(np.zeros(1, dtype=np.int64), np.zeros(1))
    for term in total.terms.values():
        point_masses = term.point_masses()
        if point_masses is None:
            raise _too_hard("a term has too many separate values")
        one_round = _add(one_round, point_masses)
    counts, running, done, sums = _counts(total), zero, 0, []
    for count in counts.values:
        missing, power = int(count) - done, one_round
        while missing and len(running):
            running = _add(running, power) if missing % 2 else running
            missing //= 2
            power = _add(power, power) if missing else power
        sums.append(running)
        done = int(count)
    atoms = PointMasses.merged(sums, np.log(counts.probabilities))
    if atoms.values.dtype.kind != "f" or not len(atoms):
        return atoms
    # Different counts may reach one value with different last digits.
    is_new = np.append(True, np.diff(atoms.values) > ATOM_TOLERANCE * np.abs(atoms.values[1:]))
    return PointMasses.of(atoms.values[is_new][np.cumsum(is_new) - 1], atoms.log_masses)


def _add(a: PointMasses, b: PointMasses) -> PointMasses:
    if len(a) * len(b) > 16 * MAX_POINT_MASSES:
        raise _too_hard("it has too many separate values")
    values, logs = np.add.outer(a.values, b.values).ravel(), np.add.outer(a.log_masses, b.log_masses).ravel()
    if values.dtype.kind == "f" and np.any(values):
        values = _merged(values, np.maximum.outer(np.abs(a.values), np.abs(b.values)).ravel())
    return PointMasses.of(values, np.where(logs > LOG_LEAST_ATOM, logs, -np.inf))


def _merged(sums: Array, larger_terms: Array) -> Array:
    """Give sums that differ only by rounding one value, which is a decimal if it can be: 0.1 + 0.2 is 0.3."""
    # A sum keeps 9 digits of its own terms, however large the others are.
    digits = np.maximum(DIGITS - np.ceil(np.log10(np.abs(sums).max())), 9 - np.ceil(np.log10(larger_terms + 1e-290)))
    rounded, first, group = np.unique(round_to(sums, digits), return_index=True, return_inverse=True)
    # Other sums keep all their digits, or three thirds would fall short of 1.
    is_decimal = np.abs(rounded - sums[first]) <= 8 * EPSILON * larger_terms[first]
    return np.where(is_decimal, rounded, sums[first])[group]


def _continuous_part(total: SumOfLaws, cut: float) -> _Curve:
    """The CDF less its atoms. Where terms have a floor, finer lattices zoom in on the lowest values."""
    first, last, spans = _window(total, cut)
    if not np.isfinite(last - first):
        return _Curve(np.empty(0), np.empty(0), np.inf)
    floors = [float(term.support()[0]) for term in total.terms.values()]
    base = sum(floors)
    zoomable = np.isfinite(base) and (total.fixed_count is not None or base >= 0)
    if total.fixed_count is None:
        floors = [0.0]
    origin = sum(floors) * (total.fixed_count or 0)

    cells = CELLS
    while True:
        fine, coarse = (_on_lattice(total, spans, first, last, size) for size in (cells, cells // 2))
        levels, reach = [(fine, coarse)], (last - origin) / _ZOOM
        while zoomable and len(levels) < 40 and reach > 1e-9 * abs(origin):
            fine, coarse = levels[-1]
            near = fine.x <= origin + reach
            if np.abs(fine.cumulative - coarse.at(fine.x))[near].max(initial=0) < GOOD_ERROR / 10:
                break
            fine, coarse = (_from_floor(total, floors, origin, reach, size) for size in (cells, cells // 2))
            levels.append((fine, coarse))
            reach /= _ZOOM
        curve = _stitched(levels, cut)
        if curve.error < max(GOOD_ERROR, 3 * cut) or cells * len(levels) * 4 > MAX_CELLS:
            return curve
        cells *= 4


def _stitched(levels: list[tuple[_Curve, _Curve]], cut: float) -> _Curve:
    xs, cumulatives, error, covered = [], [], 0.0, -np.inf
    for fine, coarse in reversed(levels):
        new = fine.x > covered
        xs.append(fine.x[new])
        cumulatives.append(fine.cumulative[new])
        error = max(error, np.abs(fine.cumulative - coarse.at(fine.x))[new].max(initial=0))
        covered = fine.x[-1]
    return _Curve(np.concatenate(xs), np.concatenate(cumulatives), float(error + 2 * cut))


def _spectrum(total: SumOfLaws, edges: list[Array], offsets: list[int], size: int, tilt: float = 0.0) -> Array:
    """The transform of the sum less its atoms, each term binned between its `edges` from cell `offset` on."""
    whole, atomic = np.ones((2, size // 2 + 1))
    for term, bins, offset in zip(total.terms.values(), edges, offsets, strict=True):
        cells = offset + np.arange(len(bins) - 1)
        masses = np.diff(term.tails(bins).lower)
        point_masses = term.point_masses() or NO_POINT_MASSES
        index = np.searchsorted(bins, point_masses.values) - 1
        inside = (index >= 0) & (index < len(cells))
        lumps = np.bincount(index[inside], np.exp(point_masses.log_masses[inside]), minlength=len(cells))
        whole, atomic = (whole * _transform(cells, masses, size, tilt), atomic * _transform(cells, lumps, size, tilt))
    spectrum = _repeated(total, whole)
    return spectrum if total.continuous else spectrum - _repeated(total, atomic)


def _on_lattice(total: SumOfLaws, spans: list[tuple[float, float]], first: float, last: float, size: int) -> _Curve:
    """Return the sum's CDF by an FFT whose circle just holds its window."""
    margin = 2 * len(spans) + 8
    step = (last - first) / (size - 2 * margin)
    offsets = [int(np.floor(low / step)) - 1 for low, _ in spans]
    edges = [
        (np.arange(start, np.ceil(high / step) + 2) - 0.5) * step
        for start, (_, high) in zip(offsets, spans, strict=True)
    ]
    cells = int(np.floor(first / step)) - margin + np.arange(size)
    masses = np.fft.irfft(_spectrum(total, edges, offsets, size), size)[cells % size]
    return _Curve((cells + 0.5) * step, np.cumsum(masses))


def _from_floor(total: SumOfLaws, floors: list[float], origin: float, reach: float, size: int) -> _Curve:
    """The first `reach` of the sum, which larger terms cannot affect. A tilt damps what wraps around."""
    cells = np.arange(size // 2)
    step = reach / len(cells)
    edges = [floor + (np.arange(len(cells) + 1) - 0.5) * step for floor in floors]
    masses = np.fft.irfft(_spectrum(total, edges, [0] * len(floors), size, _TILT), size)[cells]
    cumulative = np.cumsum(masses * np.exp(_TILT * cells / size))
    return _Curve(np.append(origin, origin + (cells + 0.5) * step), np.append(0.0, cumulative))


def _with_atoms(curve: _Curve, point_masses: PointMasses, low: float, high: float) -> PiecewiseLinear:
    smooth_share = 1 - np.exp(point_masses.log_total)
    inside = (curve.x > low) & (curve.x < high)
    x = np.concatenate([[max(low, curve.x[0])], curve.x[inside], [min(high, curve.x[-1])]])
    x, first = np.unique(x, return_index=True)
    smooth = np.maximum.accumulate(np.concatenate([[0.0], curve.cumulative[inside], curve.cumulative[-1:]]))[first]
    smooth *= smooth_share / smooth[-1]

    knots = np.sort(np.concatenate([np.union1d(x, point_masses.values), point_masses.values]))
    passed = np.searchsorted(point_masses.values, knots) + np.append(False, np.diff(knots) == 0)
    cumulative = np.interp(knots, x, smooth) + np.append(0.0, np.cumsum(np.exp(point_masses.log_masses)))[passed]
    return PiecewiseLinear(knots, cumulative / cumulative[-1])
