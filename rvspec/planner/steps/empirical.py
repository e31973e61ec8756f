"""Step 6: invert a table, of the user's data or built from the density."""

from functools import partial

from rvspec.model.custom.written import Written
from rvspec.model.facts import Cdf
from rvspec.model.law import Law
from rvspec.planner.lookup_tables import polynomial_table, search_table
from rvspec.planner.offers import Answers, Obstacle, Offer, Setup
from rvspec.planner.steps.specials import special_offers


def offers(law: Law) -> Answers:
    yield from special_offers(law, "empirical")
    if law.observed:
        yield Offer(law.observed, "it is given as a table of data", True)
    elif isinstance(law, Written) and law.varies:
        reason = "a table is built for each distinct row"
        yield Offer("quadrature", reason, True, prepare=lambda: Setup(work="an integral for each distinct row"))
    elif law.cdf_kind is Cdf.EXACT and not law.varies:
        algorithm, build = ("indexed_search", search_table) if law.discrete else ("polynomial_table", polynomial_table)
        yield Offer(algorithm, "a table is built from its density", True, prepare=partial(build, law))
    yield Obstacle("there is no one CDF to tabulate")
