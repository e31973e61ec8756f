"""Offers for the algorithms that a family declares as its own."""

from functools import partial

import numpy as np

from rvspec.model.facts import Special
from rvspec.model.law import Law
from rvspec.model.methods import ALGORITHMS
from rvspec.numerics.arrays import Numbers
from rvspec.planner.offers import Answers, Obstacle, Offer, Setup


def special_offers(law: Law, method: str) -> Answers:
    for special in law.specials():
        algorithm = ALGORITHMS[special.algorithm]
        if algorithm.method != method:
            continue
        if np.all(special.holds):
            reason = algorithm.summary.rstrip(".")
            prepare = partial(_setup, special)
            yield Offer(special.algorithm, reason, special.automatic, only_by_name=special.error > 0, prepare=prepare)
        else:
            yield Obstacle(f"it needs {special.condition}", special.algorithm)


def _setup(special: Special) -> Setup:
    def known(value: Numbers) -> float | None:
        return None if np.ndim(value) or not np.isfinite(value) else float(value)

    trials = 1.0 if special.trials is None else known(special.trials)
    uniforms = None if special.uniforms is None else known(special.uniforms)
    return Setup(error=special.error or None, trials=trials, uniforms=uniforms, range_by_row=np.ndim(special.holds) > 0)
