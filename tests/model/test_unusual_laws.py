"""Probabilities, quantiles and values of laws in combinations that few specs use."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, special, stats
from support import FALSE_ALARM, assert_follows, draw, law, load, one, table

import rvspec
from rvspec.model.processes.rounding import rounding_error

pytestmark = pytest.mark.filterwarnings("ignore::rvspec.SpecWarning")
EXPONENTIAL, UNIFORM = "{exponential: {mean: 1}}", "{uniform: {min: 0, max: 1}}"
SWITCH = f"switch: {{by: row % 2, cases: {{0: {UNIFORM}, 1: {EXPONENTIAL}}}}}"
ROW = np.arange(6)
U = np.array([0.9, 0.33, 0.63, 0.09, 0.5, 0.77])


def inverted(column):
    """The values that the uniforms U give."""
    return table(f"generator: {{replay: {U.tolist()}}}\n" + one(column, len(U)))["x"]


def switch_cdf(x):
    return np.where(ROW % 2, stats.expon.cdf(x), stats.uniform.cdf(x))


@pytest.mark.parametrize(
    ("column", "reference"),
    [
        ("custom: {hazard: 2 * x, support: [0, inf]}", stats.weibull_min(2)),
        ("custom: {cumulative_hazard: x^2, support: [0, inf]}", stats.weibull_min(2)),
        ("custom: {pdf: x, cdf: x^2, support: [0, 1]}", stats.beta(2, 1)),
        ("custom: {pdf: x, quantile: sqrt(u), support: [0, 1]}", stats.beta(2, 1)),
        ("scipy: {name: gausshyper, params: {a: 2, b: 3, c: 0, z: 1}}", stats.beta(2, 3)),
    ],
)
def test_the_density_and_the_cdf(column, reference):
    ours, x = law(column), [-1, 0.3, 0.9, 2]
    assert ours.pdf(x) == pytest.approx(reference.pdf(x))
    assert ours.cdf(x) == pytest.approx(reference.cdf(x))
    assert ours.quantile([0, 1]).tolist() == list(reference.support())
    assert ours.quantile([]).size == 0


@pytest.mark.parametrize(
    ("column", "cdf"),
    [
        ("order_statistic: {k: 3, n: 3, of: {poisson: {mean: 2}}}", lambda x: stats.poisson.cdf(x, 2) ** 3),
        ("poisson: {mean: 2}, scale: 2, shift: 1", lambda x: stats.poisson.cdf((x - 1) / 2, 2)),
        ("custom: {pmf: 1, cdf: (x + 1) / 4, support: [0, 3]}", stats.randint(0, 4).cdf),
        ("discrete: {values: [0, 1], weights: [1e308, 1.5e308]}", stats.bernoulli(0.6).cdf),
        ("zipf: {exponent: 1.5}, clip: {min: 2}", lambda x: stats.zipf.cdf(x, 1.5) * (x >= 2)),
        (
            "mixture: [{weight: 1, zipf: {exponent: 1.5}}, {weight: 1, constant: 1}]",
            lambda x: (stats.zipf.cdf(x, 1.5) + (x >= 1)) / 2,
        ),
    ],
)
def test_the_pmf_and_the_cdf(column, cdf):
    ours, x = law(column), np.arange(8)
    assert ours.pmf(x) == pytest.approx(cdf(x) - cdf(x - 1))
    assert ours.cdf(x) == pytest.approx(cdf(x))


@pytest.mark.parametrize("values", [[0, 1, 2**0.5, np.pi], [0, 1, 10**9], [0, 1 / 3, 2 / 3]])
def test_a_sum_of_separate_values_against_every_pair(values):
    total = law(f"convolution: {{count: 2, of: {{discrete: {{values: {values}}}}}}}")
    pairs = np.sort([a + b for a, b in itertools.product(values, repeat=2)])
    sums, counts = np.unique(pairs, return_counts=True)
    assert total.pmf(sums) == pytest.approx(counts / len(pairs))
    assert not total.pmf(sums + 0.01).any()
    assert total.cdf(sums) == pytest.approx(np.cumsum(counts) / len(pairs))
    assert total.cdf(sums + 0.01) == pytest.approx(np.cumsum(counts) / len(pairs))
    assert total.quantile((np.arange(len(pairs)) + 0.5) / len(pairs)) == pytest.approx(pairs, rel=1e-12)


@pytest.mark.parametrize("side", ["min", "max"])
@pytest.mark.parametrize("scale", [1, -3])
@pytest.mark.parametrize("values", [[1, 2**0.5, np.pi], [0, 1 / 3, 2 / 3], [-1 / 7, 1 / 12, 0.25]])
def test_truncating_a_sum_at_one_of_its_values_keeps_that_value(values, scale, side):
    triples = np.array([scale * math.fsum(terms) for terms in itertools.product(values, repeat=3)])
    total = {"convolution": {"count": 3, "of": {"discrete": {"values": values}}}, "scale": scale}
    for bound in np.unique(triples)[1:-1].tolist():
        kept = triples[triples > bound - 1e-9] if side == "min" else triples[triples < bound + 1e-9]
        share = np.isclose(kept, bound).mean()
        ours = rvspec.distribution(total | {"truncate": {side: bound}, "method": "inversion"})
        assert ours.pmf(bound) == pytest.approx(share)
        assert ours.cdf(bound) == pytest.approx(share if side == "min" else 1)
        drawn = np.isclose(ours.sample(2000, seed=1), bound).sum()
        assert stats.binomtest(drawn, 2000, share).pvalue > FALSE_ALARM


@pytest.mark.parametrize("parts", [3, 7, 12])
def test_a_compound_sum_of_fractions_is_that_of_their_numerators(parts):
    total = law(
        f"convolution: {{count: {{poisson: {{mean: 9}}}}, of: {{discrete: {{values: {[1 / parts, 2 / parts]}}}}}}}"
    )
    k = np.arange(40)
    # The ones and the twos are independent Poisson counts.
    expected = sum(stats.poisson(4.5).pmf(twos) * stats.poisson(4.5).pmf(k - 2 * twos) for twos in range(21))
    assert total.pmf(k / parts) == pytest.approx(expected)
    assert total.cdf(k / parts) == pytest.approx(np.cumsum(expected))


@pytest.mark.parametrize("parts", [3, 7, 12])
def test_inverting_a_compound_sum_of_fractions_reaches_both_bounds(parts):
    total = f"convolution: {{count: {{poisson: {{mean: 9}}}}, of: {{discrete: {{values: {[1 / parts, 2 / parts]}}}}}}}"
    for first in range(8, 20):
        bounds = f"truncate: {{min: {first}/{parts}, max: {first + 1}/{parts}}}"
        drawn = law(f"{total}, {bounds}, method: inversion").sample(200, seed=1)
        assert np.unique(drawn) * parts == pytest.approx([first, first + 1])


@pytest.mark.parametrize("cap", [1 / 3, 2 / 3, 1 / 7, 2**0.5])
def test_the_cdf_of_a_sum_of_capped_terms_counts_its_last_point_mass(cap):
    capped = f"{{exponential: {{mean: 1}}, clip: {{max: {cap}}}}}"
    total = law(f"convolution: {{count: 2, of: {capped}}}, truncate: {{min: {2 * cap}}}, method: inversion")
    assert total.sample(20, seed=1) == pytest.approx(2 * cap, rel=1e-14)


@pytest.mark.parametrize(
    ("terms", "x", "expected"),
    [
        (
            f"{{count: 2, of: {{convolution: {{count: {{bernoulli: {{p: 0.5}}}}, of: {EXPONENTIAL}}}}}}}",
            1,
            0.25 + 0.5 * stats.expon.cdf(1) + 0.25 * stats.gamma.cdf(1, 2),
        ),
        ("{count: 2, of: {tweedie: {mean: 1, dispersion: 1, power: 1.5}}}", 0, np.exp(-4)),
        ("{count: 2, of: {piecewise_linear: {values: [0, 0, 1], cumulative: [0, 0.5, 1]}}}", 0.5, 0.5 + 0.25 / 8),
        (f"{{count: 2, of: {{order_statistic: {{k: 2, n: 2, of: {UNIFORM}}}}}}}", 1, 1 / 6),
        ("[{bernoulli: {p: 0.5}}, {custom: {hazard: 1, support: [0, inf]}}]", 0.5, stats.expon.cdf(0.5) / 2),
        (f"[{{bernoulli: {{p: 0}}}}, {EXPONENTIAL}]", 1, stats.expon.cdf(1)),
    ],
)
def test_a_sum_finds_the_point_masses_of_its_terms(terms, x, expected):
    assert law(f"convolution: {terms}").cdf(x) == pytest.approx(expected)


def test_a_sum_that_is_all_but_always_empty():
    assert not inverted(
        f"convolution: {{count: {{bernoulli: {{p: 1e-16}}}}, of: {EXPONENTIAL}}}, method: inversion"
    ).any()


@pytest.mark.parametrize(
    ("column", "cdf"),
    [
        (
            f"{SWITCH}, scale: 2, truncate: {{max: 0.5}}, method: inversion",
            lambda x: switch_cdf(x / 2) / switch_cdf(0.25),
        ),
        (
            f"mixture: [{{weight: 1, {SWITCH}}}, {{weight: 1, exponential: {{mean: 2}}}}], algorithm: newton",
            lambda x: (switch_cdf(x) + stats.expon.cdf(x / 2)) / 2,
        ),
        (
            "custom: {quantile: u^(1 + row), support: [0, 1]}, truncate: {max: 0.5}, method: inversion",
            lambda x: (2 * x) ** (1 / (1 + ROW)),
        ),
        (
            "custom: {hazard: abs(log(x)), support: [0, inf]}",
            lambda x: -np.expm1(-np.where(x < 1, x - x * np.log(x), 2 - x + x * np.log(x))),
        ),
        (
            "scipy: {name: gamma, params: {a: 2}}, truncate: {min: 1, max: 2}, method: inversion",
            lambda x: (stats.gamma.cdf(x, 2) - stats.gamma.cdf(1, 2)) / np.ptp(stats.gamma.cdf([1, 2], 2)),
        ),
    ],
)
def test_each_value_is_the_quantile_of_its_uniform(column, cdf):
    assert cdf(inverted(column)) == pytest.approx(U, abs=1e-8)


@pytest.mark.parametrize("data", [[1, 2, 4], [-1, 2, 4]])
def test_a_bandwidth_by_row_gives_what_each_bandwidth_gives_alone(data):
    def column(bandwidth):
        return f"empirical: {{data: {data}, smooth: kernel, bandwidth: {bandwidth}}}"

    x = inverted(column("0.5 + row") + ", algorithm: newton")
    assert [law(column(0.5 + row)).cdf(x[row]) for row in ROW] == pytest.approx(U, abs=1e-8)


def test_smoothing_keeps_the_moments_of_data_of_both_signs():
    smoothed = law("empirical: {data: [-1, 2, 4], smooth: kernel, bandwidth: 0.5}")
    assert (smoothed.mean(), smoothed.variance()) == pytest.approx((5 / 3, np.var([-1, 2, 4])))


def test_a_pmf_with_a_mean_but_no_variance():
    heavy = law("custom: {pmf: x^-2.5, support: [1, inf]}")
    assert (heavy.mean(), heavy.variance()) == pytest.approx((special.zeta(1.5) / special.zeta(2.5), np.inf))


def test_scipys_von_mises_takes_one_turn():
    ours = law("scipy: {name: vonmises, params: {kappa: 2, loc: 1}}")
    below_zero = integrate.quad(lambda x: np.exp(2 * np.cos(x - 1)), 1 - np.pi, 0)[0] / (2 * np.pi * special.i0(2))
    assert ours.cdf([-3, 0, 5]) == pytest.approx([0, below_zero, 1])
    assert ours.quantile([0, 1]) == pytest.approx([1 - np.pi, 1 + np.pi])


def test_a_pmf_by_row_under_a_height():
    x = draw("custom: {pmf: 1 + row % 2 * x, height: 4, support: [0, 3]}", 40_000)
    assert_follows(x[::2], stats.randint(0, 4))
    assert_follows(x[1::2], stats.rv_discrete(values=(range(4), [0.1, 0.2, 0.3, 0.4])))


def test_a_truncation_keeps_a_value_that_rounding_moves_past_its_bound():
    column = "formula: 'max(a, 0.1) + 0.2', where: {a: {discrete: {values: [0, 1]}}}, truncate: {max: 0.3}"
    assert draw(column, 20).tolist() == [0.3] * 20


def test_repair_beside_a_joint_law():
    data = table(one("multivariate_normal: {cov: [[1, 2], [2, 1]]}, repair: true", 20))
    assert data["x_1"] == pytest.approx(data["x_2"], abs=1e-4)


def test_a_switch_of_joint_laws_within_another():
    def switch(by, first, second):
        return f"switch: {{by: {by}, cases: {{0: {{{first}}}, 1: {{{second}}}}}}}"

    circles = [f"sphere: {{dimension: 2, radius: {radius}}}" for radius in (1, 2, 3)]
    inner = f"mixture: [{{weight: 1, {switch('row // 2 % 2', *circles[:2])}}}, {{weight: 1e-30, {circles[2]}}}]"
    data = table(one(switch("row % 2", inner, circles[2]), 8))
    assert np.hypot(data["x_1"], data["x_2"]) == pytest.approx([1, 3, 2, 3] * 2)


def test_a_chain_of_numbers_starts_where_each_path_says():
    chain = "markov_chain: {states: [10, 20], transitions: [[0, 1], [1, 0]], start: 10 + 10 * path}"
    assert table(f"paths: 2\nprocess: {{{chain}, steps: 1}}")["state"].tolist() == [10, 20, 20, 10]


@pytest.mark.parametrize(("start", "unit"), [("2026-01-06T06:00", "hours"), ("2026-01-05T07:00", "days")])
def test_a_date_with_an_offset_is_that_instant_on_the_clock(start, unit):
    time = f"constant: row, clock: {{start: '{start}', unit: {unit}, timezone: Europe/Berlin}}"
    assert draw("formula: \"time == '2026-01-06T04:00-02:00'\"", 3, time=time).tolist() == [0, 1, 0]


def test_an_embedding_is_sensitive_to_rounding_only_where_it_is_nearly_singular():
    def error(kernel):
        spec = load(f"process: {{gaussian_process: {{kernel: {kernel}, length: 5}}, steps: 200}}")
        return rounding_error(spec._loaded.study.first.plans["data"].process.law, "circulant_embedding")

    # The root of an eigenvalue that is all rounding is about the root of the machine epsilon.
    assert 0 < error("exponential") < 1e-12 and 1e-8 < error("squared_exponential") < 1e-5


def test_a_decimal_takes_its_digits_from_a_definition():
    body = "define: {price: {constant: 1.256, round: 2}}\n" + one("use: price, type: decimal", 1)
    assert table(body).to_polars()["x"].cast(str).to_list() == ["1.26"]


@pytest.mark.parametrize("level", ["1e20", "1e20 * (1 + row)"])
def test_a_hazard_too_high_for_floats_to_resolve_ends_at_once(level):
    assert inverted(f"custom: {{hazard: {level}, support: [1, inf]}}") == pytest.approx(1, rel=1e-14)


def test_a_hazard_with_a_function_of_the_row_alone():
    x = inverted("custom: {hazard: exp(row) * (2 + sin(x)), support: [0, inf]}")
    assert np.exp(ROW) * (2 * x + 1 - np.cos(x)) == pytest.approx(-np.log1p(-U))


def test_a_sum_of_capped_sums_has_their_point_masses():
    year = "{convolution: {count: {poisson: {mean: 1.5}}, of: {exponential: {mean: 1}}}, clip: {max: 0.5}}"
    two_years = law(f"convolution: {{count: 2, of: {year}}}")
    claims = np.arange(1, 40)
    capped = np.sum(stats.poisson(1.5).pmf(claims) * stats.gamma(claims).sf(0.5))
    assert two_years.sf(1 - 1e-9) == pytest.approx(capped**2, rel=1e-5)
    assert np.diff(two_years.cdf([0.5 - 1e-9, 0.5])) == pytest.approx(2 * np.exp(-1.5) * capped, rel=1e-5)


def test_a_sum_keeps_the_lowest_point_mass_of_a_mirrored_term():
    parts = f"[{{weight: 1, {UNIFORM[1:-1]}}}, {{weight: 1, constant: 17, scale: 0.1}}]"
    total = law(f"convolution: {{count: 2, of: {{mixture: {parts}, scale: -0.5}}}}")
    x = np.linspace(-1.6, -0.1, 16)
    expected = (stats.triang(0.5, -1, 1).cdf(x) + 2 * stats.uniform(-1.35, 0.5).cdf(x) + 1) / 4
    assert total.cdf(x) == pytest.approx(expected, rel=1e-5)
