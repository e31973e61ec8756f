"""Each process against its theory, on one long path across many blocks and on many short ones."""

import numpy as np
import pytest
from scipy import linalg, signal, stats
from support import (
    FALSE_ALARM,
    assert_follows,
    assert_mean,
    assert_same,
    assert_uncorrelated,
    load,
    refusal,
    run_command,
    spec_text,
    table,
)

EXPONENTIAL = "exponential: {mean: 1}"
WAVE = "10 + 5 * sin(2 * pi * t / 24)"
JUMPS = np.array([[0.5, 0, 0.5], [0.25, 0.75, 0], [0.1, 0.6, 0.3]])


@pytest.fixture(autouse=True)
def many_blocks(block_rows):
    block_rows(4099)


def body(process, paths=1):
    return f"paths: {paths}\nprocess: {{{process}}}"


def paths(process, count=1):
    return table(body(process, count))


def wave_area(t):
    return 10 * t + 60 / np.pi * (1 - np.cos(2 * np.pi * t / 24))


def schedule_area(t):
    return 7 * (t // 3) + np.interp(t % 3, [0, 1, 2, 3], [0, 2, 2, 7])


RATES = {
    "rate: 3": lambda t: 3 * t,
    f"rate: {WAVE}": wave_area,
    f"rate: {WAVE}, max_rate: 16": wave_area,
    "rate: 90 if t % 3 < 0.1 else 0": lambda t: 9 * (t // 3) + 90 * np.minimum(t % 3, 0.1),
    "rates: [2, 0, 5], width: 1, repeat: true": schedule_area,
    "mean_gaps: [0.5, inf, 0.2], starts: [0, 1, 2], repeat: true": schedule_area,
}


@pytest.mark.parametrize("algorithm", ["inversion", "thinning"])
@pytest.mark.parametrize("rate", RATES)
def test_poisson_times_rescale_to_a_unit_process(rate, algorithm):
    area = RATES[rate]
    gaps = np.diff(area(paths(f"poisson: {{{rate}}}, until: 1500, algorithm: {algorithm}")["t"]), prepend=0)
    assert_follows(gaps, stats.expon())
    assert_uncorrelated(gaps[1:], gaps[:-1])
    short = paths(f"poisson: {{{rate}}}, until: 2.5, algorithm: {algorithm}", 10_000)
    assert_follows(np.bincount(short["path"], minlength=10_000), stats.poisson(area(2.5)))
    assert_follows(area(short["t"]), stats.uniform(0, area(2.5)))
    counted = paths(f"poisson: {{{rate}}}, events: 3, algorithm: {algorithm}", 10_000)
    assert_follows(area(counted["t"][2::3]), stats.gamma(3))


@pytest.mark.parametrize(
    ("rate", "area"),
    [
        ("cumulative_rate: 5 + t^2", lambda t: t**2),
        ("rate: 1 / sqrt(t)", lambda t: 2 * np.sqrt(t)),
        ("rate: 1 + 3e7 * (abs(t - 1.3) < 5e-8)", lambda t: t + np.clip(3e7 * (t - 1.3 + 5e-8), 0, 3)),
        ("rate: 0 if t < 2 else 4", lambda t: 4 * np.maximum(t - 2, 0)),
    ],
)
def test_awkward_rates(rate, area):
    t = paths(f"poisson: {{{rate}}}, until: 3", 10_000)
    assert_follows(np.bincount(t["path"], minlength=10_000), stats.poisson(area(3)))
    assert_follows(area(t["t"]), stats.uniform(0, area(3) + 1e-6))
    assert_follows(area(paths(f"poisson: {{{rate}}}, events: 9", 5000)["t"][8::9]), stats.gamma(9))


def test_renewal():
    t = paths("renewal: {gap: {weibull: {shape: 2, scale: 1}}}, until: 30000")["t"]
    assert_follows(np.diff(t), stats.weibull_min(2))
    assert 29_995 < t[-1] <= 30_000
    assert paths("renewal: {gap: {constant: 0.1}}, until: 0.3")["t"] == pytest.approx([0.1, 0.2, 0.3])


@pytest.mark.parametrize("algorithm", ["dassios_zhao", "thinning"])
def test_hawkes_times_rescale_by_its_compensator(algorithm):
    process = f"hawkes: {{baseline: 1, jump: 1.4, decay: 2}}, algorithm: {algorithm}"
    gaps, excess, rescaled = np.diff(paths(f"{process}, until: 10000")["t"], prepend=0), 0.0, []
    for gap in gaps:
        rescaled.append(gap + excess / 2 * -np.expm1(-2 * gap))
        excess = excess * np.exp(-2 * gap) + 1.4
    assert_follows(np.array(rescaled), stats.expon())
    assert_mean(
        np.bincount(paths(f"{process}, until: 2", 20_000)["path"], minlength=20_000),
        2 + 1.4 / 0.6 * (2 + np.expm1(-1.2) / 0.6),
    )


def assert_transitions(states, jumps):
    for state, row in enumerate(jumps):
        seen = np.bincount(states[1:][states[:-1] == state], minlength=len(row))
        assert not seen[row == 0].any()
        assert (row > 0).sum() == 1 or stats.chisquare(seen[row > 0], row[row > 0] * seen.sum()).pvalue > FALSE_ALARM


@pytest.mark.parametrize("jumps", [JUMPS, np.random.default_rng(1).dirichlet(np.full(13, 5), 13)], ids=["few", "many"])
def test_markov_chain_counts_and_stationary_start(jumps):
    assert_transitions(paths(f"markov_chain: {{transitions: {jumps.tolist()}}}, steps: 100000")["state"], jumps)
    first = paths(f"markov_chain: {{transitions: {jumps.tolist()}}}, steps: 0", 50_000)["state"]
    assert_follows(first, lambda k: np.cumsum(np.linalg.matrix_power(jumps, 200)[0])[k])


def test_a_chain_by_names_starts_where_it_is_told_or_in_its_closed_class():
    chain = "transitions: {new: {on: 1}, on: {on: 0.5, off: 0.5}, off: {on: 1e-12, off: 1 - 1e-12}}"
    assert paths(f"markov_chain: {{{chain}, start: new}}, steps: 1", 3)["state"].tolist() == ["new", "on"] * 3
    assert set(paths(f"markov_chain: {{{chain}}}, steps: 0", 1000)["state"]) == {"off"}


@pytest.mark.parametrize(
    "form",
    [
        "rates: [[0, 1, 3], [2, 0, 0], [0.25, 0.25, 0]]",
        "rates: [[-4, 1, 3], [2, -2, 0], [0.25, 0.25, -0.5]]",
        "states: [0, 1, 2], rates: {0: {1: 1, 2: 3}, 1: {0: 2}, 2: {0: 0.25, 1: 0.25}}",
        "transitions: [[0, 0.25, 0.75], [1, 0, 0], [0.5, 0.5, 0]], leave_rates: [4, 2, 0.5]",
    ],
)
def test_ctmc(form):
    generator = np.array([[-4, 1, 3], [2, -2, 0], [0.25, 0.25, -0.5]])
    t = paths(f"ctmc: {{{form}, start: 1}}, until: 20000")
    assert (t["t"][0], t["state"][0]) == (0, 1)
    assert_follows(np.diff(t["t"]) * -np.diag(generator)[t["state"][:-1]], stats.expon())
    assert_transitions(t["state"], np.maximum(generator, 0) / -np.diag(generator)[:, None])
    starts = paths(f"ctmc: {{{form}}}, until: 0", 30_000)["state"]
    assert_follows(starts, lambda k: np.cumsum(linalg.expm(100 * generator)[0])[k])


def test_an_absorbing_state_ends_the_path():
    t = paths("ctmc: {rates: {alive: {dead: 2}}, start: alive}, until: 1e9", 20_000)
    assert t["state"].tolist() == ["alive", "dead"] * 20_000
    assert_follows(t["t"][1::2], stats.expon(scale=0.5))


def assert_gaussian(x, mean, covariance):
    """Whitened by the covariance that theory gives, the rows must be independent standard normals."""
    z = linalg.solve_triangular(np.linalg.cholesky(covariance), (x - mean).T, lower=True)
    assert_follows((z**2).sum(axis=0), stats.chi2(len(z)))
    for earlier, later in zip(z, np.roll(z, 1, axis=0), strict=True):
        assert_mean(earlier**2, 1)
        assert_uncorrelated(earlier, later)


@pytest.mark.parametrize(
    ("ar", "ma"), [([0.95], []), ([], [0.5, -0.3]), ([1.2, -0.5], [0.4]), ([0.5], [0.2, 0, 0.7]), ([0.5], [-0.5])]
)
def test_arma_starts_stationary_and_stays_so(ar, ma):
    keys = "".join(f"{key}: {values}, " for key, values in (("ar", ar), ("ma", ma)) if values)
    numerator, denominator = [1, *ma], [1, *(-np.array(ar))]
    weights = signal.lfilter(numerator, denominator, signal.unit_impulse(2000))
    autocovariance = 4 * np.array([weights[lag:] @ weights[: 2000 - lag] for lag in range(4)])
    x = paths(f"arma: {{{keys}mean: 10, noise_sd: 2}}, steps: 4", 30_000)["x"].reshape(-1, 4)
    assert_gaussian(x, 10, linalg.toeplitz(autocovariance))
    long = paths(f"arma: {{{keys}mean: 10, noise_sd: 2}}, steps: 100000")["x"]
    assert_follows(signal.lfilter(denominator, numerator, long - 10)[500:], stats.norm(0, 2))


def test_arma_with_other_noise_starts_in_its_own_stationary_law():
    # Half the last value plus a coin: the binary digits of a uniform on [0, 2].
    assert_follows(paths("arma: {ar: [0.5], noise: {bernoulli: {p: 0.5}}}, steps: 1", 20_000)["x"], stats.uniform(0, 2))


def test_arma_from_given_values_may_be_explosive():
    x = paths("arma: {ar: [2, 1], ma: [0.5], mean: 1, noise: {constant: 1}, start: [2, 4]}, steps: 2", 2)["x"]
    assert x.tolist() == [9, 21.5] * 2


def test_random_walk():
    t = paths("random_walk: {increment: {poisson: {mean: 2}}, start: 7}, steps: 10000", 3)
    x = t["x"].reshape(3, -1)
    assert x.dtype == np.int64 and set(x[:, 0]) == {7} and np.array_equal(t["step"][:10001], np.arange(10001))
    assert_follows(np.diff(x).ravel(), stats.poisson(2))


def test_diffusions():
    times = np.array([0.5, 1, 1.5])

    def after_the_start(process, start):
        t = paths(f"{process}, steps: 3, dt: 0.5", 30_000)
        x = t["x"].reshape(-1, 4)
        assert t["t"][:4].tolist() == [0, *times] and (start is None or set(x[:, 0]) == {start})
        return x[:, 1:]

    wiener, lags = np.minimum.outer(times, times), np.abs(np.subtract.outer(times, times))
    assert_gaussian(after_the_start("brownian: {drift: 2, volatility: 3, start: 1}", 1), 1 + 2 * times, 9 * wiener)
    logs = np.log(after_the_start("geometric_brownian: {drift: 0.1, volatility: 0.4, start: 5}", 5) / 5)
    assert_gaussian(logs, 0.02 * times, 0.16 * wiener)
    ou = "ornstein_uhlenbeck: {mean: 3, reversion: 2, volatility: 2"
    assert_gaussian(after_the_start(ou + "}", None), 3, np.exp(-2 * lags))
    pulled = np.exp(-2 * lags) - np.exp(-2 * np.add.outer(times, times))
    assert_gaussian(after_the_start(ou + ", start: 0.1}", 0.1), 3 - 2.9 * np.exp(-2 * times), pulled)


KERNELS = {
    "kernel: squared_exponential, length: 0.4": lambda s, t: np.exp(-((s - t) ** 2) / 0.32),
    "kernel: exponential, length: 0.4": lambda s, t: np.exp(-abs(s - t) / 0.4),
    "kernel: matern32, length: 0.4": lambda s, t: (1 + (d := 3**0.5 * abs(s - t) / 0.4)) * np.exp(-d),
    "kernel: matern52, length: 0.4": lambda s, t: (1 + (d := 5**0.5 * abs(s - t) / 0.4) + d * d / 3) * np.exp(-d),
    "kernel: 1 / (1 + 50 * (s - t)^2)^4": lambda s, t: 1 / (1 + 50 * (s - t) ** 2) ** 4,
}


@pytest.mark.parametrize("algorithm", ["cholesky", "circulant_embedding"])
@pytest.mark.parametrize("kernel", KERNELS)
def test_gaussian_process(kernel, algorithm):
    x = paths(
        f"gaussian_process: {{{kernel}, sd: 2, mean: 3 * t}}, steps: 40, dt: 0.025, algorithm: {algorithm}", 4000
    )["x"]
    some = np.array([0, 3, 17, 40])
    assert_gaussian(x.reshape(-1, 41)[:, some], 0.075 * some, 4 * KERNELS[kernel](0.025 * some[:, None], 0.025 * some))


@pytest.mark.parametrize(
    ("process", "algorithm"),
    [
        ("{kernel: matern32, length: 5}, steps: 200000", "circulant_embedding"),
        ("{kernel: squared_exponential, length: 1e7}, steps: 200000", "cholesky"),
        ('{kernel: "min(s, t)"}, steps: 600', "cholesky"),
        ("{kernel: exp(-abs(s - t) / 0.3)}, steps: 200000, dt: 0.1", "circulant_embedding"),
    ],
)
def test_long_gaussian_paths_take_the_algorithm_that_works(process, algorithm):
    spec = load(body(f"gaussian_process: {process}"))
    assert spec.plan().to_dict()["tables"]["data"]["process"]["algorithm"] == algorithm
    assert np.abs(np.diff(spec.generate()["data"]["x"])).max() > 0


def test_a_kernel_that_differs_at_one_point_is_not_taken_for_stationary():
    kernel = "exp(-abs(s - t)) + (3 if s == t == 501 else 0)"
    x = load(body(f"gaussian_process: {{kernel: {kernel}}}, steps: 700", 2000)).generate()["data"]["x"]
    near = np.arange(500, 503)
    assert_gaussian(x.reshape(-1, 701)[:, near], 0, np.exp(-np.abs(near[:, None] - near)) + np.diag([0, 3, 0]))


EVERY_PROCESS = [
    "poisson: {rate: 3 * (1 + path % 7)^2}, until: 2",
    f"poisson: {{rate: {WAVE} + path}}, until: 3",
    "poisson: {rate: t}, events: 2 + path % 4",
    "poisson: {cumulative_rate: (1 + path) * t^2}, until: 1",
    "poisson: {rates: [1, path], width: 1 + path % 2}, until: 2, algorithm: thinning",
    "renewal: {gap: {gamma: {shape: 0.05 + path % 2, scale: 1}}}, until: 3",
    "hawkes: {baseline: 1, jump: 1.9, decay: 2}, until: 9",
    "markov_chain: {transitions: [[1 / (1 + path), 1 - 1 / (1 + path)], [0.5, 0.5]]}, steps: 3 * (path % 9)",
    "ctmc: {rates: [[0, 1 + path], [30, 0]]}, until: 1",
    "arma: {ar: [0.5, 0.1 * (path % 3)], ma: [0.3]}, steps: 11",
    f"arma: {{ar: [0.2], noise: {{{EXPONENTIAL}}}}}, steps: 5",
    "random_walk: {increment: {gamma: {shape: 2.5 + path, scale: 1}}, start: path}, steps: 20",
    "geometric_brownian: {volatility: 0.1 * path}, steps: 20, dt: 0.1",
    "ornstein_uhlenbeck: {reversion: 1 + path}, steps: 20",
    "gaussian_process: {kernel: matern32, length: 3, sd: path}, steps: 20",
    "gaussian_process: {kernel: matern32, length: 3}, steps: 20, algorithm: circulant_embedding",
]
MARKS = f"\ncolumns: {{total: {{{EXPONENTIAL}, cumulative: true}}, n: {{formula: row}}}}"


@pytest.mark.parametrize("process", EVERY_PROCESS)
def test_the_promises_about_seeds_hold_by_path(process, block_rows):
    spec = load(body(process, 30) + MARKS)
    whole = spec.generate(workers=1)["data"]
    new_path = np.diff(whole["path"], prepend=-1) > 0
    assert np.array_equal(whole["n"] == 0, new_path) and np.all(np.diff(whole["total"])[~new_path[1:]] > 0)
    assert "t" not in whole or np.all(np.diff(whole["t"])[~new_path[1:]] >= 0)
    block_rows(13)
    assert_same(spec.generate(rows=range(7, 25), workers=2)["data"], whole, (whole["path"] >= 7) & (whole["path"] < 25))


@pytest.mark.parametrize("process", EVERY_PROCESS)
def test_every_process_can_be_traced_and_drawn_from_a_sequence(process, tmp_path):
    (tmp_path / "a.yaml").write_text(spec_text(body(process, 4) + MARKS))
    shown = run_command(f"trace {tmp_path / 'a.yaml'} --rows 3").stdout
    totals = np.diff(table(body(process, 4) + MARKS)["total"], prepend=0)
    assert float(next(line for line in shown.splitlines() if "total = " in line).split()[-1]) == pytest.approx(
        totals[0], rel=1e-5
    )
    spec = load("generator: minstd\n" + body(process, 4) + MARKS, seed=12345)
    whole = spec.generate()["data"]
    assert_same(spec.generate(rows=range(2, 4))["data"], whole, whole["path"] >= 2)


def test_by_hand_each_event_takes_its_uniforms_and_then_its_marks():
    marks = "\ncolumns: {m: {uniform: {min: 0, max: 1}}}"
    u = [1 - np.exp(-2.0), 0.9, 1 - np.exp(-4.0), 0.5, 0.25]
    t = table(
        f"generator: {{replay: {list(map(float, u))}}}\n"
        + body("poisson: {rate: 3 + 0 * t, max_rate: 4}, events: 1")
        + marks
    )
    assert (t["t"][0], t["m"][0]) == pytest.approx((1.5, 0.25))


def test_a_clock_adds_a_timestamp():
    t = paths("brownian: {}, steps: 1, dt: 1.5, clock: {start: 2026-01-05T06:00, unit: hours}")
    assert list(t) == ["path", "t", "x", "timestamp"] and str(t["timestamp"][1]).startswith("2026-01-05T07:30:00")


@pytest.mark.parametrize(
    "process",
    [
        "poisson: {rate: 0}, until: 5",
        "poisson: {rate: 0 * t}, until: 5",
        "poisson: {cumulative_rate: 0 * t}, until: 5",
        "poisson: {rate: t}, until: 0",
        "poisson: {rate: 1}, events: 0",
        "hawkes: {baseline: 0, jump: 0, decay: 1}, until: 5",
        "arma: {}, steps: 0",
    ],
)
def test_a_path_may_be_empty(process):
    assert len(table(body(process, 3) + MARKS)["total"]) == 0


@pytest.mark.parametrize(
    ("process", "words"),
    [
        ("poisson: {rate: 5 - t}, until: 6", "the rate is negative (-"),
        ("poisson: {rate: 5 - t * (path == 1)}, until: 6", "at path 1, the rate is -"),
        ("poisson: {rate: -1}, until: 6", "not negative"),
        ("poisson: {rate: 2 * t, max_rate: 5}, until: 100", "reaches 200 at t = 100, above max_rate"),
        ("poisson: {rate: path * t, max_rate: 5}, until: 100", "above max_rate"),
        ("poisson: {rate: 1 + 0 * t, max_rate: 1e9}, until: 100, algorithm: thinning", "1 in 10,000"),
        ("poisson: {rate: 1 / t}, until: 1", "diverges near t = 0"),
        ("poisson: {cumulative_rate: t + 2 * sin(t)}, until: 20", "cumulative_rate falls after t = 2"),
        ("poisson: {rate: 1e20}, until: 1", "apart in time"),
        ("poisson: {rates: [1, 2], width: 1}, events: 50", "cannot reach 50"),
        ("poisson: {rates: [1, 2], width: 1}, events: 3", "cannot reach 3"),
        ("poisson: {rate: exp(-t)}, events: 50", "cannot reach 50"),
        ("poisson: {rates: [1, 2]}, until: 1", "width and starts"),
        ("poisson: {rate: 1}, steps: 5", "takes until or events, not steps"),
        ("poisson: {rate: 1}", "how long a path is"),
        ("renewal: {gap: {constant: 0}}, until: 1", "never advance time"),
        (f"renewal: {{gap: {{formula: 0 * z, where: {{z: {{{EXPONENTIAL}}}}}}}}}, until: 1", "never advance time"),
        ("renewal: {gap: {normal: {mean: 3, sd: 1}}}, until: 1", "negative with probability 0.00134"),
        ("hawkes: {baseline: 1, jump: 2, decay: 2}, until: 1", "explosive"),
        (
            f"markov_chain: {{transitions: {JUMPS.T.tolist()}}}, steps: 1",
            "add up to 0.85, not 1; the columns do add up",
        ),
        ("markov_chain: {transitions: [[1, 0], [0, 1]]}, steps: 1", "no unique stationary law"),
        ("markov_chain: {states: [a], transitions: {a: {b: 1}}}, steps: 1", '"b" is not a state'),
        ("markov_chain: {transitions: {a: {a: 1}}, start: b}, steps: 1", "start must be one of the states"),
        ("ctmc: {rates: [[-1, 2], [1, -2]]}, until: 1", "transpose"),
        ("arma: {ar: [0.5, 0.5]}, steps: 1", "not stationary"),
        ("arma: {ar: [2, -1]}, steps: 1", "not stationary"),
        ("arma: {ar: [2], start: [1]}, steps: 2000", "must be finite"),
        ("gaussian_process: {kernel: 1 - (s - t)^2}, steps: 9", "smallest eigenvalue"),
        ("gaussian_process: {kernel: matern, length: 1}, steps: 9", "did you mean"),
    ],
)
def test_a_mistake_is_named(process, words):
    assert words in refusal(body(process, 50))


@pytest.mark.parametrize("rate", ["5 if t % 24 < 1 else 0", "1 / (1 + t)^0.9"])
def test_a_count_of_events_is_reached_however_far_off(rate):
    assert len(paths(f"poisson: {{rate: {rate}}}, events: 200", 20)["t"]) == 4000


def test_an_inverted_rate_may_be_zero_on_some_paths():
    drawn = paths("poisson: {rate: 9 * path * (1 + sin(t))}, until: 3, algorithm: inversion", 3)
    assert set(drawn["path"]) == {1, 2}


def test_an_empty_list_of_coefficients_is_none():
    assert_same(paths("arma: {ar: [], ma: [0.5]}, steps: 9"), paths("arma: {ma: [0.5]}, steps: 9"))


@pytest.mark.parametrize("name", ["step", "x", "path"])
def test_a_parameter_cannot_share_a_name_with_a_column_of_a_process(name):
    process = f"process: {{random_walk: {{increment: {{constant: {name}}}}}, steps: 3}}"
    assert f'"{name}" is both a parameter and a column' in refusal(f"parameters: {{{name}: 2}}\n{process}")


def test_a_period_makes_the_last_piece_last_until_the_next_cycle():
    pieces = "starts: [8, 12, 17], rates: [20, 60, 1], repeat: true"
    spec = load(f"process: {{poisson: {{{pieces}, period: 24}}, until: 8 + 24 * 100}}")
    hours = (spec.generate()["data"]["t"] - 8) % 24
    assert_follows(hours, lambda x: np.interp(x, [0, 4, 9, 24], [0, 80, 380, 395]) / 395)
    assert "repeated every 24" in str(spec.plan())
    assert "lengthen it" in refusal(f"process: {{poisson: {{{pieces}, period: 9}}, until: 1}}")


def test_a_start_that_reads_as_a_number_finds_its_state():
    chain = "markov_chain: {transitions: {007: {1.50: 1}, 1.50: {007: 1}}, start: 007}"
    assert table(f"process: {{{chain}, steps: 2}}")["state"].tolist() == ["007", "1.50", "007"]
