"""A law or a process that cannot be drawn is refused, with the place and the reason."""

from unittest.mock import Mock

import pytest
from scipy import stats
from support import assert_refused, law, load, one

import rvspec
from rvspec.compiled.values import NotCompilable
from rvspec.model.combinators import fft
from rvspec.model.combinators.sums import counts
from rvspec.model.custom import hazard_integral, hazard_kernels
from rvspec.model.tables import zones

EXPONENTIAL, UNIFORM = "{exponential: {mean: 1}}", "{uniform: {min: 0, max: 1}}"
TEXT = "{categorical: {a: 0.5, b: 0.5}}"


@pytest.mark.parametrize(
    ("column", "code", "key", "words"),
    [
        (
            f"convolution: {{count: {EXPONENTIAL}, of: {EXPONENTIAL}}}",
            "type",
            "convolution.count",
            "use a discrete law, or add round: 0",
        ),
        (
            f"convolution: {{count: {{discrete: {{values: [-1, 2]}}}}, of: {EXPONENTIAL}}}",
            "out-of-range",
            "convolution.count",
            "can be -1; truncate it with min: 0",
        ),
        (f"order_statistic: {{k: 1, n: 2, of: {TEXT}}}", "type", "order_statistic.of", "needs numbers"),
        ("custom: {pdf: x, logpdf: x, support: [0, 1]}", "conflict", "custom.logpdf", "only one of pdf and logpdf"),
        ("custom: {cdf: x, height: 2, support: [0, 1]}", "conflict", "custom.height", "there is no pdf, logpdf or pmf"),
        (
            f"custom: {{pmf: 1, support: [0, 5], envelope: {{proposal: {EXPONENTIAL}}}}}",
            "type",
            "custom.envelope.proposal",
            "must have whole numbers",
        ),
        (
            "custom: {pmf: 1, cdf: (x + 1)^2 / 16, support: [0, 3]}",
            "conflict",
            "custom.cdf",
            "0.25, and they 0.5; correct or drop one",
        ),
        (
            "custom: {pdf: x^(-row / 2), support: [0, 1]}",
            "bad-density",
            "custom.pdf",
            "at row 2, the pdf is not integrable",
        ),
        (
            "custom: {pdf: 1 + sin(1e7 * x^2), support: [0, 1]}",
            "bad-density",
            "custom.pdf",
            "narrow the support, or give its cdf",
        ),
        (
            "custom: {cumulative_hazard: -1 if row == 2 and 1.25 < x < 2.6 else x / 2, support: [0, inf]}",
            "bad-hazard",
            "custom.cumulative_hazard",
            "at row 2, the cumulative_hazard is -1",
        ),
        ("scipy: {name: gama}", "unknown-name", "scipy.name", 'did you mean "gamma"?'),
        ("scipy: {name: gamma}", "missing-key", "scipy", "needs a under params"),
        (
            "scipy: {name: gamma, params: {a: [1, 2]}}",
            "type",
            "scipy.params.a",
            "only the p of poisson_binom is a list",
        ),
        (
            "empirical: {data: [1, 2], bandwidth: 1}",
            "conflict",
            "empirical.bandwidth",
            "only applies to smooth: kernel",
        ),
        ("empirical: {data: [1, row], smooth: kernel}", "varies", "empirical.data", "cannot depend on other columns"),
        (
            "empirical: {data: [1, 1], smooth: kernel}",
            "out-of-range",
            "empirical.data",
            "at least two different observations",
        ),
        ("empirical: {data: [1e200, -1e200], smooth: kernel}", "limit", "empirical.data", "overflows float64"),
        ("piecewise_linear: {values: [1], cumulative: [1]}", "length", "piecewise_linear.values", "at least 2 items"),
        ("normal: {p0: 1, p50: 2}", "out-of-range", "normal", "two different percentiles between p0 and p100"),
        ("gamma: {p10: 1e-300, p90: 1e300}", "out-of-range", "gamma", "no gamma distribution has"),
        (
            "beta_binomial: {n: 1e6 + row, alpha: 1, beta: 2}, method: inversion",
            "limit",
            "beta_binomial",
            "n <= 10,000; draw a beta column",
        ),
        (
            "multivariate_normal: {cov: [[1, 0], [0, 1]], correlation: 0.5}",
            "conflict",
            "multivariate_normal.correlation",
            "only goes with sd or variance",
        ),
        ("sphere: {dimension: 0}", "out-of-range", "sphere.dimension", "from 1 to 10,000, but is 0"),
        ("dirichlet: {alpha: [1, 2]}, repair: true", "conflict", "repair", "no matrix to repair"),
        ("dirichlet: {alpha: [1]}", "length", "dirichlet.alpha", "at least 2 items"),
        (f"sorted_sample: {{n: 2, of: {TEXT}}}", "type", "sorted_sample.of", "needs numbers"),
        ("shuffle: {from: [1, row + 1, 3, 4]}", "varies", "shuffle.from", "cannot depend on the row"),
        ("exponential: {mean: 1}, scale: 0", "out-of-range", "scale", "use constant"),
        ("categorical: {a: 1}, cumulative: true", "type", "cumulative", "needs numbers"),
        (
            "constant: 1, clock: {start: '2026-01-05T06:00+01:00', unit: days}",
            "type",
            "clock.start",
            "name one in timezone",
        ),
        ("constant: 65, format: '{:c}'", "format", "format", "does not fit this column"),
        ("constant: 1, clock: {start: 2026-01-05, unit: days}, format: '{:%H %Z}'", "format", "format", "add timezone"),
        ("exponential: {mean: 1}, round: 20, type: decimal", "out-of-range", "type", "at most 18 digits"),
        ("constant: 9007199254740993, round: 0, type: decimal", "out-of-range", "type", "made from floats; use int64"),
        (
            f"switch: {{by: row, cases: {{1: {EXPONENTIAL}, 1.0: {UNIFORM}}}, default: {UNIFORM}}}",
            "duplicate-key",
            "switch.cases",
            "two cases have the value 1",
        ),
        (
            f"switch: {{by: row, cases: {{low: {EXPONENTIAL}}}, default: {UNIFORM}}}",
            "type",
            "switch.cases.low",
            "row is a number",
        ),
        (
            "switch: {by: \"'a' if row > 1 else 'b'\", cases: {a: {constant: 1}}}",
            "missing-case",
            "switch",
            "add a case or a default",
        ),
    ],
)
def test_a_wrong_column(column, code, key, words):
    assert_refused(one(column, 4), code, f"columns.x.{key}", words)


@pytest.mark.parametrize(
    "column",
    [
        "custom: {pdf: x, support: [0, 1]}, truncate: {min: 1}",
        "custom: {pmf: x, support: [0, 5]}, truncate: {min: 1.2, max: 1.5}",
        "custom: {pmf: 1 if x < 3 else 0, support: [0, inf]}, truncate: {min: 5}",
        "scipy: {name: gausshyper, params: {a: 2, b: 3, c: 1, z: 1}}, truncate: {min: 1}",
        "mixture: [{weight: 1, constant: 1}, {weight: 1, uniform: {min: 2, max: 3}}], truncate: {min: 1.2, max: 1.5}",
    ],
)
def test_a_truncation_within_the_support_that_keeps_nothing(column):
    assert_refused(one(column, 4), "empty-truncation", "columns.x.truncate", "keeps nothing")


@pytest.mark.parametrize(
    ("process", "code", "key", "words"),
    [
        (
            "poisson: {rate: 5, max_rate: 2}, until: 1",
            "low-bound",
            "poisson.max_rate",
            "the rate, 5, is above max_rate",
        ),
        ("poisson: {rate: 5, period: 2}, until: 1", "conflict", "poisson.period", "only goes with starts and repeat"),
        ("poisson: {rate: 5, width: 2}, until: 1", "conflict", "poisson.width", "only goes with rates or mean_gaps"),
        ("poisson: {rates: [5], starts: [0]}, until: 1", "length", "poisson.starts", "give width instead"),
        (
            "gaussian_process: {kernel: s + 2 * t}, steps: 3",
            "matrix",
            "gaussian_process.kernel",
            "swapped, at s = 0 and t = 1",
        ),
        (
            "gaussian_process: {kernel: 1 / (s * t)}, steps: 3",
            "matrix",
            "gaussian_process.kernel",
            "not finite, at s = 0 and t = 0",
        ),
        (
            "gaussian_process: {kernel: -1 if s == t == 501 else 1}, steps: 1000",
            "matrix",
            "gaussian_process.kernel",
            "negative eigenvalue",
        ),
        (
            "gaussian_process: {kernel: exponential}, steps: 3",
            "conflict",
            "gaussian_process.length",
            "a named kernel needs a length",
        ),
        (
            "gaussian_process: {kernel: exponential, length: 1 + path}, steps: 3",
            "varies",
            "gaussian_process.length",
            "the same for all paths",
        ),
        (
            "gaussian_process: {kernel: exponential, length: 1}, steps: 1e8",
            "limit",
            "gaussian_process",
            "limited to 16,777,215 steps",
        ),
        (
            "gaussian_process: {kernel: s * t}, steps: 3, algorithm: circulant_embedding",
            "infeasible",
            "algorithm",
            "not stationary",
        ),
        (
            "gaussian_process: {kernel: exponential, length: 1}, steps: 1e6, algorithm: cholesky",
            "infeasible",
            "algorithm",
            "use fewer steps",
        ),
        (f"arma: {{ar: [0.5], noise: {TEXT}}}, steps: 3", "type", "arma.noise", "must give numbers"),
        (f"random_walk: {{increment: {TEXT}}}, steps: 3", "type", "random_walk.increment", "must give numbers"),
        (
            "markov_chain: {states: [a, b], transitions: [[0, 1], [1, 0]], start: path}, steps: 1",
            "unknown-label",
            "markov_chain.start",
            "one of the states, a or b",
        ),
    ],
)
def test_a_wrong_process(process, code, key, words):
    assert_refused(f"paths: 2\nprocess: {{{process}}}", code, f"process.{key}", words)


def test_a_cdf_that_passes_one_only_where_it_is_truncated():
    column = "custom: {cdf: 2 if row == 2 and 0.3 < x < 0.32 else x, support: [0, 1]}, truncate: {max: 0.31}"
    with pytest.raises(rvspec.SpecError, match=r"at row 2, the cdf is 2 at x = 0\.31, but must rise from 0 to 1"):
        load(one(column, 4)).generate()


@pytest.mark.parametrize("error", [TypeError, OverflowError])
def test_a_failure_within_scipy(monkeypatch, error):
    monkeypatch.setattr(type(stats.nakagami), "_cdf", Mock(side_effect=error("too large")))
    assert_refused(one("scipy: {name: nakagami, params: {nu: 2}}", 4), "scipy", "columns.x.scipy", "failed: too large")


@pytest.mark.parametrize("level", ["1", "1 + row"])
def test_a_hazard_that_takes_too_many_steps(monkeypatch, level):
    monkeypatch.setattr(hazard_integral, "MOST_STEPS", hazard_integral._STEPS_ALONE + 1)
    body = one(f"custom: {{hazard: {level} + sin(1e6 * x), support: [0, inf]}}", 4)
    assert_refused(body, "limit", "columns.x.custom.hazard", "narrow the support, or give its cumulative_hazard")


def test_a_hazard_that_cannot_be_compiled(monkeypatch):
    monkeypatch.setattr(hazard_kernels, "elementwise", lambda _: Mock(side_effect=NotCompilable("it is too long")))
    body = one("custom: {hazard: 1 + row * sin(x / 17)^2, support: [0, inf]}", 4)
    assert_refused(body, "limit", "columns.x.custom.hazard", "since it is too long; shorten it")


def test_a_count_with_too_many_values_for_a_cdf(monkeypatch):
    monkeypatch.setattr(counts, "_MAX_OPERATIONS", 10)
    total = law(f"convolution: {{count: {{discrete: {{values: [1, 2, 5]}}}}, of: {EXPONENTIAL}}}")
    with pytest.raises(rvspec.SpecError, match="out of reach: its count takes 3 values"):
        total.cdf(1)


def test_a_sum_with_too_many_separate_values_for_a_cdf(monkeypatch):
    monkeypatch.setattr(fft, "MAX_POINT_MASSES", 0)
    total = law("convolution: {count: 2, of: {discrete: {values: [1, 1.4142135623730951, 3.141592653589793]}}}")
    with pytest.raises(rvspec.SpecError, match="too many separate values; draw it with method: auto"):
        total.cdf(3)


@pytest.mark.parametrize(
    "outer",
    [
        "mixture: [{weight: 1, use: product}, {weight: 1, constant: 1}]",
        "convolution: {count: 2, of: {use: product}}",
    ],
)
def test_a_part_of_unknown_moments_leaves_the_whole_without_them(outer):
    product = f"formula: a * b, where: {{a: {UNIFORM}, b: {UNIFORM}}}"
    with pytest.raises(rvspec.SpecError, match="not known; estimate them from a sample"):
        law(outer.replace("use: product", product)).mean()


def test_a_machine_without_time_zones(monkeypatch):
    monkeypatch.setattr(zones.zoneinfo, "available_timezones", set)
    body = one("constant: 1, clock: {start: 2026-01-05, unit: days, timezone: Africa/Lome}", 1)
    assert_refused(body, "unknown-name", "columns.x.clock.timezone", "pip install tzdata")
