"""Where an interval comes from, what it is, and what is said when it cannot be trusted."""

import numpy as np
import pytest
from scipy import stats

import rvspec

pytestmark = pytest.mark.filterwarnings("ignore::rvspec.SpecWarning")

X = "columns: {x: {exponential: {mean: 2}}}\n"
SOBOL_SHARES = """rows: 256
experiment: {replications: 60, sampling: sobol, across: rows}
columns: {u: {uniform: {min: 0, max: 1}}}
"""
QUEUE = """columns:
  gap: {exponential: {rate: %s}}
  service: {exponential: {rate: 1}}
  x: {formula: "max(0, previous(x + service, 0) - gap)"}
"""
CLUSTERS = """tables:
  sites: {rows: %s, columns: {effect: {normal: {mean: 5, sd: 2}}}}
  people: {for_each: sites, rows: 20, columns: {x: {normal: {mean: sites.effect, sd: 1}}}}
"""
ARRIVALS = "process: {poisson: {rate: 2}, until: 5000}\n"
ARMS = """tables:
  arms: {rows: 2, columns: {dose: {formula: 5 * row}}}
  people: {for_each: arms, rows: 200 + 20 * arms.dose, columns: {x: {normal: {mean: arms.dose, sd: 1}}}}
"""
TWO_TABLES = "tables:\n  a: {rows: 900, columns: {x: {exponential: {mean: 2}}}}\n  b: {rows: 300, " + X + "    }\n"


def spec(body, seed=1):
    return rvspec.loads(f"rvspec: 1\nseed: {seed}\n{body}")


def entry(body, text, **options):
    return spec(body).estimate(of=text, **options)[text][0]


def codes(body, text, **options):
    """The codes of the warnings about one estimate."""
    model = spec(body)
    return {problem.code for problem in model.estimate(of=text, **options)._outcome.problems}


@pytest.mark.parametrize(
    ("body", "text", "truth", "method"),
    [
        ("rows: 40_000\n" + X, "mean(x + row % 2)", 2.5, "independent rows"),
        ("rows: 2000\n" + X, "sd(x)", 2, "independent rows"),
        ("rows: 4000\n" + X, "mean(x, where=x > quantile(x, 0.9))", 2 + 2 * np.log(10), "independent rows"),
        ("rows: 4000\n" + X, "quantile(x, 0.9) - median(x)", 2 * np.log(5), "independent rows"),
        ("rows: 2000\nexperiment: {sampling: antithetic}\n" + X, "mean(x < 1)", 1 - np.exp(-0.5), "antithetic pairs"),
        (CLUSTERS % 100, "median(people.x)", 5, "independent rows"),
        (TWO_TABLES, "mean(a.x) / mean(b.x)", 1, "independent rows"),
        ("rows: 20_000\n" + QUEUE % 0.5, "mean(x > 0)", 0.5, "batch means"),
        (ARRIVALS + X, "sum(x)", 20_000, "batch means"),
        ("paths: 100\nrows: 50\nstop_when: x > 4\n" + X, "count(data)", 100 * np.exp(2), "independent paths"),
    ],
)
def test_intervals_cover_and_are_no_wider_than_they_need_be(body, text, truth, method):
    """With 95% coverage, fewer than 131 of 160 has a chance under 1e-8; with 70%, more has one under 1e-3."""
    model = spec(f"{body}estimates: {{e: '{text}'}}")
    entries = [model.estimate(seed=seed)["e"][0] for seed in range(160)]
    assert entries[0].method.startswith(method)
    assert sum(each.low <= truth <= each.high for each in entries) > 130
    ratio = np.mean([each.standard_error for each in entries]) / np.std([each.value for each in entries], ddof=1)
    assert 0.72 < ratio < 1.45  # six standard errors of an sd from 160 values


@pytest.mark.parametrize("function", ["mean", "sum"])
@pytest.mark.parametrize("value", ["3 * x", "x / 100", "x > 1"])
def test_an_expression_under_where_gets_the_interval_that_a_column_of_it_gets(function, value):
    body = f"rows: 500\ncolumns: {{x: {{exponential: {{mean: 2}}}}, y: {{formula: {value}}}}}\n"
    written, named = (entry(body, f"{function}({each}, where=row % 2)") for each in (value, "y"))
    assert written.low < written.value < written.high
    assert (written.low, written.high) == pytest.approx((named.low, named.high))


def test_replications_give_the_textbook_interval():
    model = spec("rows: 20\nexperiment: {replications: 12}\n" + X)
    means = model.generate()["data"]["x"].reshape(12, 20).mean(axis=1)
    (found,) = model.estimate(of={"m": "mean(x)"}, level=0.9)["m"]
    assert (found.low, found.high) == pytest.approx(tuple(stats.ttest_1samp(means, 0).confidence_interval(0.9)))


@pytest.mark.parametrize("head", ["rows: 400\n", "rows: 1\nexperiment: {replications: 400}\n"])
def test_a_share_gets_wilsons_interval(head):
    found = entry(head + X, "mean(x > 8)" if "400\n" in head else "any(x > 8)")
    expected = stats.binomtest(round(400 * found.value), 400).proportion_ci(method="wilson")
    assert found.value > 0 and (found.low, found.high) == pytest.approx(tuple(expected))


@pytest.mark.parametrize(
    ("body", "text", "trials", "scale"),
    [
        ("rows: 1000\n" + X, "mean(x > 99)", 1000, 1),
        ("rows: 1000\n" + X, "100 * mean(x > 99)", 1000, 100),
        ("rows: 1000\n" + X, "count(where=x > 99)", 1000, 1000),
        ("rows: 1000\nexperiment: {sampling: antithetic}\n" + X, "mean(x > 99)", 500, 1),
        (CLUSTERS % 50, "mean(people.x > 99)", 50, 1),
        ("rows: 100\nexperiment: {replications: 10}\n" + X, "mean(x > 99)", 1000, 1),
        ("rows: 100\nexperiment: {replications: 10}\n" + X, "any(x > 99)", 10, 1),
        ("rows: 100\nexperiment: {replications: 10}\n" + X, "count(where=x > 99) / count(data)", 1000, 1),
        ("rows: 100\nexperiment: {replications: 10}\n" + X, "sum(x > 99)", 1000, 100),
        ("rows: 1000\n" + X, "mean(1.0 if x > 99 else 0)", 1000, 1),
        ("rows: 1000\ncolumns: {x: {bernoulli: {p: 1e-12 * row}}}\n", "mean(x)", 1000, 1),
        ("rows: 100\nexperiment: {replications: 10}\n" + QUEUE % 0.5, "100 * mean(x > 99)", 10, 100),
    ],
)
def test_an_event_never_seen_gets_the_bound_of_its_independent_units(body, text, trials, scale):
    found = entry(body, text)
    assert (found.value, found.low, found.warnings) == (0, 0, ())
    assert found.high == pytest.approx(scale * stats.binomtest(0, trials).proportion_ci().high)


@pytest.mark.parametrize(
    ("body", "text", "why"),
    [
        ("rows: 64\nexperiment: {sampling: latin_hypercube}\n" + X, "mean(x)", "hypercube"),
        ("rows: 5\nexperiment: {sampling: sobol, across: replications, replications: 8}\n" + X, "mean(x)", "Sobol"),
        (CLUSTERS % 1, "mean(people.x)", "one row of sites"),
        ("rows: 99\ncolumns: {x: {exponential: {mean: 2}}, z: {formula: x / max(x)}}\n", "mean(z)", "share a random"),
        ("rows: 99\n" + X, "mean(x / max(x))", "one value of max"),
        ("rows: 99\n" + X, "mean(x) + count_distinct(x)", "count_distinct"),
        ("rows: 99\n" + X, "mean(rank(x) * x)", "rank"),
        ("rows: 99\n" + X, "any(x > 99)", "step"),
        ("rows: 99\n" + X, "all(x > 0)", "step"),
        ("rows: 999\n" + X, "mean(x) > 1", "step"),
        ("rows: 999\nstop_when: x > 9\n" + X, "count(data)", "stops at random"),
        ("rows: 1\n" + X, "mean(x)", "one row"),
    ],
)
def test_there_is_no_interval_where_nothing_is_independent(body, text, why):
    with pytest.warns(rvspec.SpecWarning, match=f"no interval.*{why}"):
        found = entry(body, text)
    assert (found.low, found.high, found.standard_error, found.method) == (None, None, None, "none")


def test_what_is_shared_but_fixed_leaves_units_independent():
    body = """tables:
      study: {rows: 1, columns: {dose: {formula: 3}}}
      people: {for_each: study, rows: 500, columns: {x: {normal: {mean: study.dose + mean(row), sd: 1}}}}
    """
    assert entry(body, "mean(people.x)").standard_error == pytest.approx(500**-0.5, rel=0.2)
    assert entry(body, "sum(people.row)").method == "exact"


def test_the_children_of_a_few_fixed_parents_are_the_units():
    x = spec(ARMS).generate()["people"]["x"]
    found = entry(ARMS, "mean(people.x, where=arms.dose > 0) - mean(people.x, where=arms.dose == 0)")
    assert found.standard_error == pytest.approx(np.hypot(stats.sem(x[:200]), stats.sem(x[200:])))


def test_aggregates_of_the_same_rows_share_their_units():
    """Taken as independent of each other, the two would have an error that is sqrt(2) times too small."""
    body = "rows: 6400\n" + X
    apart, together = entry(body, "mean(x) + mean(previous(x, 0))"), entry(body, "mean(x + previous(x, 0))")
    assert (apart.method, apart.standard_error) == ("batch means", pytest.approx(together.standard_error))


@pytest.mark.parametrize(
    ("body", "text", "expected"),
    [
        ("rows: 100_000\n" + QUEUE % 0.5, "mean(x)", set()),
        ("rows: 3000\n" + QUEUE % 0.97, "mean(x)", {"short-batches"}),
        ("rows: 9000\ncolumns: {x: {normal: {mean: 0, sd: 1}, cumulative: true}}\n", "median(x)", {"short-batches"}),
        ("rows: 50\ncolumns: {x: {pareto: {shape: 1.9, scale: 1}}}\n", "mean(x)", {"infinite-variance"}),
        ("rows: 5000\ncolumns: {x: {pareto: {shape: 1.5, scale: 1}}}\n", "mean(min(x, 5)) + median(x)", set()),
        ("rows: 20_000\n" + X, "mean(x^-0.7)", {"infinite-variance"}),
        ("rows: 20_000\n" + X, "mean(x, where=x > quantile(x, 0.99))", set()),
        ("rows: 100\n" + X, "quantile(x, 0.99)", {"few-values"}),
        ("rows: 100\n" + X, "sum(x, where=x > 99)", {"few-values"}),
        ("rows: 100\n" + X, "mean(1000 * (x > 99))", {"few-values"}),
        ("rows: 100\nexperiment: {replications: 5}\n" + X, "1000 * any(x > 99)", {"few-values"}),
        ("rows: 100\n" + X, "mean(max(x - 99, 0))", {"few-values"}),
        ("rows: 100\nexperiment: {replications: 50}\n" + X, "quantile(x, 0.99)", {"short-run"}),
        ("rows: 100\nexperiment: {replications: 50}\n" + X, "median(x)", set()),
        ("rows: 256\nexperiment: {replications: 40, sampling: sobol, across: rows}\n" + X, "median(x)", {"short-run"}),
        (
            "rows: 256\nexperiment: {replications: 9, sampling: sobol, across: rows}\n" + X,
            "mean(x^0.5)",
            {"few-values"},
        ),
        (SOBOL_SHARES, "mean(u < 2.5 / 256)", set()),
        (SOBOL_SHARES, "mean(u < (4 if replication == 1 else 3) / 256)", {"few-values"}),
        ("paths: 20\nrows: 99\n" + X, "quantile(x > 1, 0.95)", set()),
        ("silence: [no-interval]\nrows: 100\n" + X, "max(x)", set()),
    ],
)
def test_an_interval_that_cannot_be_trusted_says_why(body, text, expected):
    assert codes(body, text) == expected


@pytest.mark.parametrize("more", ["", ", replications: 30"])
def test_differences_are_paired_only_where_random_numbers_are_common(more):
    body = "parameters: {m: 2}\nrows: 2000\ncolumns: {x: {exponential: {mean: m}}}\nexperiment: {sweep: {m: [2, 2.2]}"
    for text in ("mean(x)", "quantile(x, 0.8)"):
        first, second = spec(f"{body}{more}}}").estimate(of=text)[text]
        assert second.difference.standard_error == pytest.approx(0.1 * first.standard_error)
        first, second = spec(f"{body}{more}, common_random_numbers: false}}").estimate(of=text)[text]
        assert second.difference.standard_error == pytest.approx(np.hypot(first.standard_error, second.standard_error))
        assert second.difference.value == second.value - first.value and first.difference is None


def test_shares_that_never_differed_get_a_bound_on_their_difference():
    body = "parameters: {c: 4}\nexperiment: {sweep: {c: [4, 4.000001]}}\nrows: 1000\n" + X
    change = spec(body).estimate(of={"p": "100 * mean(x > c)"})["p"][1].difference
    bound = 100 * stats.binomtest(0, 1000).proportion_ci().high
    assert (change.value, change.low, change.high) == pytest.approx((0, -bound, bound), rel=0.01)


@pytest.mark.parametrize(
    ("head", "grown"),
    [
        ("rows: 100\n", "rows"),
        ("rows: 1\n", "rows"),
        ("rows: 9\nexperiment: {replications: 1}\n", "replications"),
        ("rows: 3\nexperiment: {replications: 2, sampling: antithetic, across: replications}\n", "replications"),
    ],
)
def test_precision_adds_replications_or_else_rows(head, grown):
    found = spec(head + X).estimate(of={"m": "sum(x) / count(data)"}, precision="1%")
    (mean,) = found["m"]
    assert 0.006 < (mean.high - mean.low) / 2 / mean.value <= 0.01 and found.to_dict()[grown] > 1000


@pytest.mark.parametrize("text", ["sum(x)", "count(where=x > 1)", "sqrt(variance(x) / count(data))", "max(x)"])
def test_precision_adds_no_rows_to_what_changes_with_them(text):
    with pytest.raises(rvspec.SpecError, match="add replications"):
        entry("rows: 100\n" + X, text, precision=1e-4)


def test_precision_does_not_pass_over_what_drifts_down_the_table():
    with pytest.raises(rvspec.SpecError, match="add replications"):
        entry("rows: 100\ncolumns: {x: {exponential: {mean: 2}, cumulative: true}}", "mean(x)", precision="1%")
    assert codes("rows: 100\n" + X, "mean(x + row)", precision="2%") == {"short-run"}


def test_precision_says_when_time_ran_out():
    with pytest.warns(rvspec.SpecWarning, match="not yet within 1e-09"):
        found = entry("rows: 100\n" + X, "mean(x)", precision=1e-9, limit=0.05)
    assert found.low < found.high


def judged(body, of, expect, seed=1):
    return spec(f"{body}estimates: {{e: {{of: '{of}', expect: {expect}}}}}").estimate(seed=seed).passed


@pytest.mark.parametrize(
    ("body", "of", "right", "wrong"),
    [
        ("rows: 40_000\n" + X, "mean(x)", 2, 2.08),
        ("rows: 40_000\n" + X, "median(x)", "{min: 1.38}", "{max: 1.3}"),
        ("rows: 40_000\n" + X, "mean(x > 99)", 0, "{min: 0.001}"),
        ("rows: 1024\nexperiment: {sampling: sobol}\n" + X, "mean(x)", 2, 2.02),
        ("rows: 100\n" + X, "all(x < 9)", "{min: 0.3}", "true"),
        ("rows: 1000\n" + X, "mean(x * 1e-20)", "2e-20", "3e-20"),
        ("rows: 4000\n" + X, "mean(x + 1e9)", "1e9 + 2", "1e9 + 2.5"),
        ("rows: 100\n" + X, "mean(x / x)", 1, 0.9),
        ("rows: 100\nexperiment: {sampling: latin_hypercube}\n" + X, "mean(x < 2 * log(2) + 1e-4)", 0.500025, 0.52),
        (
            "rows: 100\nexperiment: {sampling: antithetic}\ncolumns: {x: {normal: {mean: 0, sd: 1e6}}}\n",
            "mean(x)",
            0,
            1,
        ),
        ("rows: 100\n" + X, "min(x)", 0.02, "{min: 0.1}"),
        ("rows: 100\n" + X, "sum(row * 0.1)", 495, 495.001),
        ("rows: 2\ngenerator: {replay: [0.2, 0.7]}\ncolumns: {x: {uniform: {min: 0, max: 1}}}\n", "max(x)", 0.7, 0.6),
    ],
)
def test_an_expectation_tells_right_from_wrong(body, of, right, wrong):
    assert judged(body, of, right)
    assert not all(judged(body, of, wrong, seed) for seed in range(8 if "all(" in of else 1))


@pytest.mark.parametrize(("of", "never"), [("mean(x > %r)", 0), ("count(where=x > %r)", 0), ("all(x <= %r)", "true")])
def test_one_event_refutes_that_it_never_happens(of, never):
    body = "rows: 50\n" + X
    seed = max(range(100), key=lambda seed: spec(body).generate(seed=seed)["data"]["x"].max())
    almost = 0.999 * float(spec(body).generate(seed=seed)["data"]["x"].max())
    assert not judged(body, of % almost, never, seed)


def test_a_correct_spec_seldom_fails_even_from_few_skewed_values():
    """At 1 in 1,000, more than 6 of 500 has a chance of 1e-6."""
    model = spec("rows: 1\nexperiment: {replications: 12}\n" + X + "estimates: {e: {of: mean(x^2), expect: 8}}")
    assert sum(not model.estimate(seed=seed).passed for seed in range(500)) <= 6


@pytest.mark.parametrize("seed", [119, 333, 339, 528])
def test_a_run_that_missed_the_tail_does_not_fail_a_correct_spec(seed):
    model = spec("rows: 30\n" + X + "estimates: {e: {of: mean(x^3), expect: 48}}")
    (found,) = model.estimate(seed=seed)["e"]
    assert found.value + 6 * found.standard_error < 48 and found.passed
