"""A billion draws of each headline family through a chi-square test against SciPy's CDF.

There are 1,000 equally likely bins, and finer ones down to a chance of 1e-7 in each tail. A right sampler fails
somewhere once in a thousand seeds. The last column tests the same counts against a law with one parameter 0.1% off.
"""

import sys
from typing import Any

import numpy as np
from families import HEADLINE
from scipy import stats
from timing import print_table

import rvspec

DRAWS, AT_ONCE, SEED = 10**9, 10**7, 1
FALSE_ALARM = 1e-3 / len(HEADLINE)
TAIL = np.geomspace(1e-7, 1e-3, 12, endpoint=False)
REFERENCES = {
    "uniform": lambda k: stats.uniform(0, k),
    "exponential": lambda k: stats.expon(0, 2 * k),
    "normal": lambda k: stats.norm(1, 2 * k),
    "lognormal": lambda k: stats.lognorm(k),
    "Weibull(1.5)": lambda k: stats.weibull_min(1.5, 0, k),
    "gamma(2.3)": lambda k: stats.gamma(2.3, 0, k),
    "gamma(0.4)": lambda k: stats.gamma(0.4, 0, k),
    "beta(2, 5)": lambda k: stats.beta(2 * k, 5),
    "Poisson(4)": lambda k: stats.poisson(4 * k),
    "Poisson(500)": lambda k: stats.poisson(500 * k),
    "binomial(100, 0.3)": lambda k: stats.binom(100, 0.3 * k),
}


def p_value(counts: np.ndarray, cuts: np.ndarray, reference: Any) -> float:
    return stats.chisquare(counts, counts.sum() * np.diff(reference.cdf(cuts), prepend=0, append=1)).pvalue


def check(name: str) -> tuple[str, int, float, float]:
    law, reference = rvspec.distribution(HEADLINE[name][0]), REFERENCES[name](1)
    cuts = np.unique([*reference.ppf(TAIL), *reference.ppf(np.arange(1, 1000) / 1000), *reference.isf(TAIL)])
    below = np.zeros(len(cuts), np.int64)
    for start in range(0, DRAWS, AT_ONCE):
        values = law.sample(range(start, start + AT_ONCE), seed=SEED)
        values.sort()
        below += np.searchsorted(values, cuts.astype(values.dtype), side="right")
    counts = np.diff(below, prepend=0, append=DRAWS)
    return name, len(counts), p_value(counts, cuts, reference), p_value(counts, cuts, REFERENCES[name](1.001))


if __name__ == "__main__":
    results = list(map(check, HEADLINE))
    rows = ((name, bins, f"{right:.2g}", f"{wrong:.0e}") for name, bins, right, wrong in results)
    print_table(["Family", "Bins", "p-value", "p-value if 0.1% off"], rows)
    sys.exit(any(right < FALSE_ALARM or wrong > FALSE_ALARM for *_, right, wrong in results))
