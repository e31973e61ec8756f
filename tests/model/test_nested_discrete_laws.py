"""Discrete laws nested at random, with bounds on their own values, against exact arithmetic in fractions.

RANDOM_SPECS=2000 in the environment tries more. Each law's draws fail by chance with a probability of FALSE_ALARM.
"""

import os
import random
from collections import Counter
from fractions import Fraction
from functools import reduce
from itertools import accumulate, product

import numpy as np
import pytest
from scipy import stats
from support import FALSE_ALARM, law

import rvspec

pytestmark = pytest.mark.filterwarnings("ignore::rvspec.SpecWarning")
DRAWS = 20_000


def pmf_of(pairs):
    """A pmf from pairs of a value and a weight, in order of value."""
    weights = Counter()
    for value, weight in pairs:
        weights[value] += weight
    return {value: Fraction(weights[value]) / weights.total() for value in sorted(weights)}


def mapped(pmf, function):
    return pmf_of((function(value), p) for value, p in pmf.items())


def added(*pmfs):
    def add(first, second):
        return pmf_of((a + b, p * q) for (a, p), (b, q) in product(first.items(), second.items()))

    return reduce(add, pmfs, {Fraction(0): Fraction(1)})


def mixed(weights, pmfs):
    return pmf_of((value, weight * p) for weight, pmf in zip(weights, pmfs, strict=True) for value, p in pmf.items())


def leaf(choices, parts):
    """A law on multiples of 1 / parts, and its pmf."""
    if choices.random() < 0.3:
        spec = {"discrete_uniform": {"min": 0, "max": 3}, "scale": 1 / parts}
        return spec, pmf_of((Fraction(i, parts), 1) for i in range(4))
    pmf = pmf_of((Fraction(i, parts), 1) for i in choices.sample(range(-4, 10), 3))
    return modified(choices, {"discrete": {"values": list(map(float, pmf))}}, pmf)


def nested(choices, parts, depth):
    if depth == 0:
        return leaf(choices, parts)
    (first, p), (second, q) = nested(choices, parts, depth - 1), leaf(choices, parts)
    match choices.choice(["sum", "copies", "compound", "larger", "mixture", "mixture"]):
        case "sum":
            spec, pmf = {"convolution": [first, second]}, added(p, q)
        case "copies":
            spec, pmf = {"convolution": {"count": 3, "of": first}}, added(p, p, p)
        case "compound":
            spec = {"convolution": {"count": {"discrete_uniform": {"min": 0, "max": 2}}, "of": first}}
            pmf = mixed([1, 1, 1], [added(), p, added(p, p)])
        case "larger":
            spec = {"order_statistic": {"k": 2, "n": 2, "of": first}}
            pmf = {x: cdf**2 - (cdf - p[x]) ** 2 for x, cdf in zip(p, accumulate(p.values()), strict=True)}
        case _:
            spec, pmf = {"mixture": [first | {"weight": 0.25}, second | {"weight": 0.75}]}, mixed([1, 3], [p, q])
    return modified(choices, spec, pmf)


def modified(choices, spec, pmf):
    if choices.random() < 0.25:
        scale = Fraction(choices.choice(["-1", "3", "1/10", "-1/3"]))
        spec, pmf = spec | {"scale": float(scale)}, mapped(pmf, lambda x: x * scale)
    if choices.random() < 0.25:
        shift = Fraction(choices.choice(["1", "1/10", "-2/3", "100"]))
        spec, pmf = spec | {"shift": float(shift)}, mapped(pmf, lambda x: x + shift)
    if choices.random() < 0.5 and len(pmf) > 2:
        side, bound = choices.choice(["min", "max"]), list(pmf)[choices.randint(len(pmf) // 4, 3 * len(pmf) // 4)]
        kept = ((x, p) for x, p in pmf.items() if (x >= bound if side == "min" else x <= bound))
        spec, pmf = spec | {"truncate": {side: float(bound)}}, pmf_of(kept)
    if choices.random() < 0.3 and len(pmf) > 2:
        (side, limit), end = choices.choice([("min", max), ("max", min)]), choices.choice(list(pmf))
        spec, pmf = spec | {"clip": {side: float(end)}}, mapped(pmf, lambda x: limit(x, end))
    if choices.random() < 0.15 and all((10 * x).denominator != 2 for x in pmf):  # floats decide a tie
        spec, pmf = spec | {"round": 1}, mapped(pmf, lambda x: round(x, 1))
    return spec, pmf


def assert_has_pmf(make, pmf):
    values, chances = np.array(list(pmf), float), np.array(list(pmf.values()), float)
    for method in ("auto", "inversion"):
        drawn = make(method).sample(DRAWS, seed=1)
        nearest = np.searchsorted(values[:-1] / 2 + values[1:] / 2, drawn)
        assert drawn == pytest.approx(values[nearest], abs=1e-9)
        counts, binomial = np.bincount(nearest, minlength=len(values)), stats.binom(DRAWS, chances)
        least = np.minimum(binomial.cdf(counts), binomial.sf(counts - 1)).min()
        assert least > FALSE_ALARM / (4 * len(values)), f"the counts are off under {method}"
    ours = make("auto")
    assert ours.pmf(values) == pytest.approx(chances, abs=1e-6)
    assert ours.cdf(values) == pytest.approx(chances.cumsum(), abs=1e-6)


@pytest.mark.parametrize("seed", range(int(os.environ.get("RANDOM_SPECS", 60))))
def test_laws_composed_at_random(seed):
    choices = random.Random(seed)
    spec, pmf = nested(choices, parts=choices.choice([3, 7, 10, 12, 100]), depth=choices.choice([1, 1, 2]))
    assert_has_pmf(lambda method: rvspec.distribution(spec | {"method": method}), pmf)


TENTHS = "discrete_uniform: {min: 0, max: 3}, scale: 0.1"
TWELFTHS = "discrete_uniform: {min: 0, max: 3}, scale: 1/12"


@pytest.mark.parametrize(
    ("column", "weights"),
    [
        pytest.param(
            f"mixture: [{{weight: 1, {TENTHS}}}, {{weight: 9, {TENTHS}, shift: 5, truncate: {{min: 5.2}}}}], "
            "truncate: {max: 0.1}",
            {0: 1, 0.1: 1},
            id="a part that is cut off whole",
        ),
        pytest.param(
            f"order_statistic: {{k: 1, n: 1, of: {{{TENTHS}, clip: {{min: 0.1, max: 1}}}}}}, truncate: {{max: 0.3}}",
            {0.1: 2, 0.2: 1, 0.3: 1},
            id="3 * 0.1 on a bound, through a clip",
        ),
        pytest.param(
            "order_statistic: {k: 2, n: 2, of: "
            f"{{mixture: [{{weight: 1, {TENTHS}}}, {{weight: 1, constant: 0.3}}]}}}}",
            {0: 1, 0.1: 3, 0.2: 5, 0.3: 55},
            id="3 * 0.1 beside 0.3",
        ),
        pytest.param(
            "discrete: {values: [0, 0.01, 0.07]}, scale: -1, truncate: {max: 0}, round: 1",
            {-0.1: 1, 0: 2},
            id="minus zero on a bound",
        ),
        pytest.param(
            f"mixture: [{{weight: 1, {TENTHS}}}, {{weight: 1, constant: 0.1, shift: 1}}], scale: -1",
            {0: 1, -0.1: 1, -0.2: 1, -0.3: 1, -1.1: 4},
            id="zero, mirrored",
        ),
        pytest.param(
            f"convolution: [{{discrete: {{values: [0, 7/12]}}, shift: -2/3}}, {{{TWELFTHS}}}], truncate: {{max: -1/2}}",
            {-2 / 3: 1, -7 / 12: 1, -1 / 2: 1},
            id="a lattice of twelfths",
        ),
        pytest.param(
            "convolution: [{convolution: {count: 2, of: {discrete: {values: [-0.1, 0.4]}}}, truncate: {max: 0.5}}, "
            "{discrete: {values: [0, 0.1]}}]",
            {-0.2: 1, -0.1: 1, 0.3: 2, 0.4: 2},
            id="gaps in a lattice",
        ),
    ],
)
def test_values_on_and_near_a_bound(column, weights):
    assert_has_pmf(lambda method: law(f"{column}, method: {method}"), pmf_of(weights.items()))


def test_a_law_that_is_slightly_off_is_caught():
    with pytest.raises(AssertionError, match="counts"):
        assert_has_pmf(lambda method: law(f"bernoulli: {{p: 0.52}}, method: {method}"), pmf_of([(0, 1), (1, 1)]))
