"""Setting up the tables that inversion searches."""

from rvspec.model.facts import Cdf
from rvspec.model.law import Law
from rvspec.model.wording import show
from rvspec.numerics.atoms import Atoms
from rvspec.numerics.quantile_table import U_ERROR, build_quantile_table
from rvspec.planner.offers import Setup, Unfit

WORST_TABLE = 1e-6


def table_of_values(law: Law) -> Atoms:
    if law.table is None:
        raise Unfit("its table would need more than 2^20 entries")
    return law.table


def search_table(law: Law) -> Setup:
    table = table_of_values(law)
    size = table.values.nbytes + table.cumulative.nbytes + table.guide.nbytes
    error = law.cdf_error if law.cdf_kind is Cdf.BY_FFT else None
    return Setup(table, f"a table of {len(table):,} values", size, error)


def polynomial_table(law: Law) -> Setup:
    table = build_quantile_table(law.invert, law.tails, max(U_ERROR, law.cdf_error / 4))
    if not table.error <= max(WORST_TABLE, law.cdf_error):
        raise Unfit(f"its CDF has too few digits for a table, whose error would be {show(table.error, 2)}")
    return Setup(table, f"a table of {len(table.ends):,} polynomials", table.nbytes, table.error + law.cdf_error)
