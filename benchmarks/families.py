"""Common families under `method: auto` on one worker, against NumPy's `Generator`. Allocation is included."""

from collections.abc import Callable
from typing import Any

import numpy as np
from timing import VALUES, best_seconds, print_table

import rvspec

rng = np.random.default_rng(1)
CASES: dict[str, tuple[dict[str, Any], Callable[[int], object]]] = {
    "uniform": ({"uniform": {"min": 0, "max": 1}}, lambda n: rng.random(n)),
    "exponential": ({"exponential": {"mean": 2}}, lambda n: rng.exponential(2, n)),
    "normal": ({"normal": {"mean": 1, "sd": 2}}, lambda n: rng.normal(1, 2, n)),
    "lognormal": ({"lognormal": {"mu": 0, "sigma": 1}}, lambda n: rng.lognormal(0, 1, n)),
    "Weibull(1.5)": ({"weibull": {"shape": 1.5, "scale": 1}}, lambda n: rng.weibull(1.5, n)),
    "gamma(2.3)": ({"gamma": {"shape": 2.3, "scale": 1}}, lambda n: rng.gamma(2.3, 1, n)),
    "gamma(0.4)": ({"gamma": {"shape": 0.4, "scale": 1}}, lambda n: rng.gamma(0.4, 1, n)),
    "beta(2, 5)": ({"beta": {"alpha": 2, "beta": 5}}, lambda n: rng.beta(2, 5, n)),
    "Poisson(4)": ({"poisson": {"mean": 4}}, lambda n: rng.poisson(4, n)),
    "Poisson(500)": ({"poisson": {"mean": 500}}, lambda n: rng.poisson(500, n)),
    "binomial(100, 0.3)": ({"binomial": {"n": 100, "p": 0.3}}, lambda n: rng.binomial(100, 0.3, n)),
}


def measure(name: str) -> tuple[object, ...]:
    definition, peer = CASES[name]
    ours = rvspec.distribution(definition)
    mine, theirs = best_seconds(lambda: ours.sample(VALUES, seed=1, workers=1), lambda: peer(VALUES))
    return name, mine / VALUES * 1e9, theirs / VALUES * 1e9, theirs / mine


if __name__ == "__main__":
    print_table(["Family", "rvspec, ns", "NumPy, ns", "Times as fast"], map(measure, CASES))
