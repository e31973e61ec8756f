"""Setting up the tables that inversion searches."""

import numpy as np

from rvspec.diagnostics.faults import Fault
from rvspec.diagnostics.wording import show
from rvspec.model.combinators.convolution import USELESS_TABLE_ERROR, Convolution
from rvspec.model.combinators.fft import WORST_ERROR
from rvspec.model.combinators.sums.precise import perturbed, with_precise_sums
from rvspec.model.facts import Cdf
from rvspec.model.law import Law
from rvspec.model.modifiers.truncated import Truncated
from rvspec.numerics.arrays import Array, real
from rvspec.numerics.point_masses import PointMasses
from rvspec.numerics.quantile_table import U_ERROR, build_quantile_table
from rvspec.numerics.tails import Tails
from rvspec.planner.candidates import Setup, SetupError

WORST_TABLE = 1e-6
_PRECISE_SUM_ERROR = 1e-7
_PROBES = np.concatenate(
    [np.geomspace(1e-5, 1e-3, 32), np.linspace(0, 1, 1001)[2:-2], 1 - np.geomspace(1e-3, 1e-5, 32)]
)


def table_of_values(law: Law) -> PointMasses:
    if law.table is None:
        raise SetupError("its table would need more than 2^20 entries")
    return law.table


def search_table(law: Law) -> Setup:
    table = table_of_values(law)
    size = table.values.nbytes + table.cumulative.nbytes + table.guide.nbytes
    error = law.cdf_error if law.cdf_kind is Cdf.BY_FFT else None
    return Setup(table, f"a table of {len(table):,} values", size, error)


def polynomial_table(law: Law) -> Setup:
    table = build_quantile_table(law.quantile, law.tails, max(U_ERROR, law.cdf_error / 4))
    if not table.error <= max(WORST_TABLE, law.cdf_error):
        raise SetupError(f"its CDF has too few digits for a table, whose error would be {show(table.error, 2)}")
    return Setup(table, f"a table of {len(table.ends):,} polynomials", table.nbytes, table.error + law.cdf_error)


def fft_table(law: Law) -> Setup:
    """Set up the inversion of a law with sums in it: from their plain FFT tables if those will do, else by tilting."""
    tabulate = search_table if law.discrete else polynomial_table
    plain = has_plain_tables(law)
    if plain and law.cdf_error <= WORST_ERROR and not _moves_atoms(law):
        return tabulate(law)
    precise = with_precise_sums(law)
    if plain and law.cdf_error < USELESS_TABLE_ERROR:
        # The error is measured, since truncation and order statistics multiply its bound far more than they do it.
        setup = tabulate(law)
        x = _probe_values(law, setup)
        error = _distance(law, precise, x) + (0.0 if law.discrete else setup.data.error)
        if error <= WORST_ERROR:
            within_bound = error <= law.cdf_error <= WORST_ERROR
            return setup if within_bound else setup._replace(error=2 * error)
    return _from_precise_sums(precise)


def has_plain_tables(law: Law) -> bool:
    if isinstance(law, Convolution) and isinstance(law.fft_table, Fault):
        return False
    return all(map(has_plain_tables, law.parts.values()))


def _moves_atoms(law: Law) -> bool:
    """Whether a table rounds a term's atom to its lattice. The coarser one may do so alike, which hides the error."""
    if isinstance(law, Convolution) and not law.discrete:
        point_masses = (term.point_masses() for term in law.terms.values())
        if any(part is not None and part.values.any() for part in point_masses):
            return True
    return any(map(_moves_atoms, law.parts.values()))


def _from_precise_sums(law: Law) -> Setup:
    if np.isnan(law.tails(real(law.centre_and_spread()[0])).lower):
        raise SetupError("it keeps a part of a sum whose probability is 0, or too small for a float")
    if (error := _error_at_truncations(law)) > USELESS_TABLE_ERROR:
        raise SetupError(f"the FFT table of its CDF would be off by {show(error, 2)}; draw it with method: auto")
    if law.discrete:
        setup, error = search_table(law), 0.0
    else:
        table = build_quantile_table(law.quantile, law.tails, 4 * _PRECISE_SUM_ERROR)
        setup, error = Setup(table, f"a table of {len(table.ends):,} polynomials", table.nbytes), table.error
    error += _distance(law, perturbed(law), _probe_values(law, setup)) + _PRECISE_SUM_ERROR
    if not error <= WORST_ERROR:
        raise SetupError(f"the FFT table of its CDF would be off by {show(error, 2)}; draw it with method: auto")
    return setup._replace(error=error)


def _error_at_truncations(law: Law) -> float:
    """Return the largest estimated error in the CDF of a sum, at a bound where it is truncated.

    An error that is the same throughout the interval cancels in the truncated CDF, and so does not show there.
    """
    errors = [_error_at_truncations(part) for part in law.parts.values()]
    if isinstance(law, Truncated) and law.cdf_kind is Cdf.BY_FFT:
        errors.append(_distance(law.base, perturbed(law.base), real([law.low, law.high])))
    return max(errors, default=0.0)


def _probe_values(law: Law, setup: Setup) -> Array:
    return real(setup.data.values if law.discrete else law.quantile(Tails.of_lower(_PROBES)))


def _distance(a: Law, b: Law, x: Array) -> float:
    """Return the largest difference between two CDFs at these points."""
    return float(np.max(np.abs(a.tails(x).lower - b.tails(x).lower)))
