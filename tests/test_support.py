"""The goodness-of-fit test that the other tests rely on catches samplers that are only slightly wrong."""

import numpy as np
import pytest
from scipy import stats
from support import FALSE_ALARM, ROWS, fit

GAMMA, POISSON = stats.gamma(2.3), stats.poisson(25)
SLIGHTLY_WRONG = {
    "a 2% error of scale": (GAMMA, lambda rng: rng.gamma(2.3, 1.02, ROWS)),
    "a 2% error of shape": (GAMMA, lambda rng: rng.gamma(2.346, 1, ROWS)),
    "a tail cut at 1 in 1,000": (GAMMA, lambda rng: GAMMA.ppf(rng.random(ROWS) * 0.999)),
    "a rounded normal for a Poisson": (POISSON, lambda rng: np.rint(rng.normal(25, 5, ROWS))),
    "one count in five too high by one": (POISSON, lambda rng: rng.poisson(25, ROWS) + (rng.random(ROWS) < 0.2)),
}


@pytest.mark.parametrize("fault", SLIGHTLY_WRONG)
def test_a_slightly_wrong_sampler_fails(fault):
    law, sampler = SLIGHTLY_WRONG[fault]
    assert fit(sampler(np.random.default_rng(1)), law.cdf) < FALSE_ALARM


def test_a_correct_sampler_gives_uniform_p_values():
    rng = np.random.default_rng(1)
    p_values = [fit(rng.gamma(2.3, 1, 5000), GAMMA.cdf) for _ in range(200)]
    assert stats.kstest(p_values, "uniform").pvalue > FALSE_ALARM
