"""A compiled step gives the bits that it gives on arrays, and the same faults. RANDOM_SPECS=300 tries more specs."""

import os

import numpy as np
import pytest
from random_specs import compose, text_of
from support import load

import rvspec
from rvspec.engine import fusion
from rvspec.expressions.functions import FUNCTIONS
from rvspec.model.families.base.registry import all_families

ROWS = 2500  # several chunks, and a few rows that fill no vector
INPUTS = """
  z: {normal: {mean: 0, sd: 1}, hidden: true}
  kind: {categorical: {a: 0.2, b: 0.3, c: 0.5}}
  n: {discrete_uniform: {min: -3, max: 4}}
"""


def assert_identical(found, expected):
    for name in expected:
        for column in expected[name]:
            a, b = found[name][column], expected[name][column]
            assert a.dtype == b.dtype and np.array_equal(np.ma.getmaskarray(a), np.ma.getmaskarray(b)), column
            same = np.array_equal(a, b) if a.dtype == object else np.asarray(a).tobytes() == np.asarray(b).tobytes()
            assert same, (name, column, np.flatnonzero(np.asarray(a != b))[:5])


def both_ways(compiling, spec, **options):
    """Return the columns that were compiled."""
    with compiling(False):
        expected = spec.generate(**options)
    with compiling(True) as traced:
        assert_identical(spec.generate(**options), expected)
    return {name for name, has_kernels in traced.items() if has_kernels}


def with_inputs(column, top=""):
    return load(f"{top}rows: {ROWS}\ncolumns:{INPUTS}  x: {{{column}}}")


def by_row(value):
    if isinstance(value, list):
        return [by_row(item) for item in value]
    return value if isinstance(value, str) else f"{value} + 0 * row"


@pytest.mark.parametrize("kind", all_families())
def test_each_family_with_fixed_and_varying_parameters(kind, compiling):
    example = all_families()[kind].examples[0]
    columns = {"fixed": {kind: example}, "varying": {kind: {key: by_row(value) for key, value in example.items()}}}
    both_ways(compiling, rvspec.from_dict({"rvspec": 1, "seed": 1, "rows": ROWS, "columns": columns}))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function(name, compiling):
    first = "0.1 + abs(3 * z)" if name not in ("logit", "normal_quantile", "asin", "acos") else "logistic(3 * z)"
    operands = ", ".join([first, "n"][: FUNCTIONS[name].arity[0]])
    assert "x" in both_ways(compiling, with_inputs(f"formula: '{name}({operands})'"))


@pytest.mark.parametrize(
    "column",
    [
        "formula: z * 0.1 + z / 3 - 0.7 * n",
        "formula: '(n * row) // 7 + row % 5 - n^3'",
        "formula: 'z % 0.3 + z // 0.2 + abs(z)^n + round(z, n)'",
        "formula: \"'low' if z < 0 and kind in ('a', 'c') else kind\"",
        "formula: 'max(0, z * (n > 0))', clip: {min: 0}",
        "formula: 1 // n if n != 0 else 7",
        "lognormal: {p10: 1, p90: 3 + exp(z)}, scale: -2, shift: z, clip: {min: -9}, round: 2",
        "lognormal: {mean: exp(z), variance: 2}",
        "gamma: {p10: 1, p90: 4 + n * n + (kind == 'b')}",
        "gamma: {shape: 2, scale: exp(z)}, method: inversion",
        "gamma: {shape: 0.5, scale: 1}, algorithm: ahrens_dieter",
        "gamma: {shape: 1.5, scale: 1}, algorithm: cheng",
        "gamma: {shape: 1.5, scale: 1}, algorithm: fishman",
        "skew_normal: {location: z, scale: 2, shape: 3}, method: inversion",
        "beta: {alpha: 2, beta: 3}, algorithm: cheng",
        "beta: {alpha: 0.5, beta: 0.3}, algorithm: johnk",
        "beta: {alpha: 2, beta: 3}, method: inversion",
        "normal: {mean: z, sd: 1}, algorithm: polar",
        "normal: {mean: z, sd: 1}, method: inversion",
        "normal: {mean: 20 * z, sd: 1}, truncate: {min: 0}",
        "normal: {mean: 0, sd: 1}, truncate: {min: z, max: z + 10^(n - 4)}",
        "weibull: {shape: 2, scale: 3}, truncate: {min: exp(2 * z)}",
        "gamma: {shape: 0.7, scale: 2}, truncate: {min: 0.2}, algorithm: redraw",
        "normal: {mean: z / 2, sd: 1}, truncate: {min: 0}, algorithm: redraw",
        "poisson: {mean: exp(2 + z)}",
        "poisson: {mean: 50}, algorithm: atkinson",
        "poisson: {mean: 50}, algorithm: alias",
        "binomial: {n: 40 + n, p: logistic(z)}",
        "negative_binomial: {mean: exp(z), variance: exp(z) + exp(2 * z)}",
        "discrete_uniform: {min: n, max: 2^60}",
        "empirical: {data: [1, 2, 2, 3.5], smooth: kernel}",
        "histogram: {edges: [0, 1, 2, 4], counts: [1, 3, 2]}",
        "categorical: {u: logistic(z), v: 1 - logistic(z)}",
        "discrete: {values: [1, 5, 9], weights: [1, exp(z), n + 3]}",
        "discrete: {values: [1, 5, 9], weights: [1, 2, n + 3]}",
        "mixture: [{weight: 1, constant: z}, {weight: exp(z), gamma: {shape: 2.5, scale: 1}}]",
        "mixture: [{weight: 1, categorical: {p: 0.5, q: 0.5}}, {weight: 2, categorical: {q: 0.1, r: 0.9}}]",
        "switch: {by: n > 0, cases: {1: {poisson: {mean: n + z^2}}, 0: {constant: n}}}",
        "switch: {by: kind, cases: {a: {constant: 2.5}}, default: {normal: {mean: z, sd: 1}}}, method: inversion",
        "convolution: [{uniform: {min: 0, max: 1}}, {erlang: {k: 3, mean: exp(z)}}, {chi_square: {df: 3}}]",
        "poisson: {mean: exp(2 + z)}, method: inversion",
        "binomial: {n: 40 + n, p: 'min(max(0.5 + z / 2, 0), 1)'}, method: inversion",
        "hypergeometric: {good: 1000 + 300 * n, bad: 900, draws: 20}",
        "skew_normal: {location: 0, scale: 2, shape: z}",
        "custom: {pdf: x^200 * exp(-x), support: [0, inf]}",
        "custom: {pdf: 'max(0, sin(x)) * (x < 8)', support: [0, 9]}",
        "custom: {pmf: 1 / (1 + x^2), support: [0, 40]}, algorithm: piecewise_envelope",
        "custom: {pdf: 1 + logistic(z) * x, support: [0, 1], height: 2}",
        "custom: {logpdf: -x^2 / 2, support: [0, inf], envelope: {proposal: {exponential: {mean: 1}}}}",
        "formula: a * z + b, where: {a: {bernoulli: {p: 0.5}}, b: {student_t: {df: 4}}}",
    ],
)
def test_kinds_of_column(column, compiling):
    assert "x" in both_ways(compiling, with_inputs(column))


@pytest.mark.parametrize(
    "column",
    [
        "multivariate_normal: {mean: [3, 0], sd: [1, 2], correlation: 0.5}",
        "multivariate_t: {scale: [[1, 0.5], [0.5, 2]], df: 4}",
        "dirichlet: {alpha: [2, 0.01, 1]}",
        "multinomial: {n: 30 + n, probabilities: [0.4, 0.3, 0.3]}",
        "sample: {from: [1, 2, 3, 5, 8], size: 4}",
        *(
            f"sorted_sample: {{n: 4, of: {{exponential: {{mean: 1}}}}}}, algorithm: {algorithm}"
            for algorithm in ("spacings", "descending", "sort")
        ),
    ],
)
def test_joint_laws(column, compiling):
    assert "x" in both_ways(compiling, with_inputs(column))


@pytest.mark.parametrize("sampling", ["antithetic", "latin_hypercube", "sobol"])
def test_under_a_sampling_scheme(sampling, compiling):
    spec = with_inputs("lognormal: {mu: z, sigma: 1}", f"experiment: {{sampling: {sampling}}}\n")
    assert both_ways(compiling, spec, rows=2048) == {"z", "kind", "n", "x"}


@pytest.mark.parametrize("rows", [range(1), range(7, 40), range(2, 2051)])
def test_any_range_of_rows(rows, compiling):
    assert "x" in both_ways(compiling, with_inputs("gamma: {shape: exp(z), scale: 1}"), rows=rows)


@pytest.mark.parametrize("count", ["{poisson: {mean: 2}}", 20])
@pytest.mark.parametrize(
    "term",
    [
        "normal: {mean: 1, sd: 2}, algorithm: polar",
        "von_mises: {mean: 0, kappa: 2}",
        "poisson: {mean: 200 + z}",
        "formula: a - b, where: {a: {exponential: {mean: 2}}, b: {uniform: {min: 0, max: 1}}}, truncate: {min: 0}",
    ],
)
def test_a_rejected_term_of_a_sum_leaves_the_others_as_they_were(term, count, compiling):
    assert "x" in both_ways(compiling, with_inputs(f"convolution: {{count: {count}, of: {{{term}}}}}"))


@pytest.mark.parametrize("seed", range(int(os.environ.get("RANDOM_SPECS", 12))))
def test_specs_composed_at_random(seed, compiling):
    text = text_of(*compose(seed))
    print(text)
    both_ways(compiling, rvspec.loads(text), rows=150)


@pytest.mark.parametrize(
    "column",
    [
        "normal: {mean: 0, sd: z + 3}",
        "formula: log(z + 3)",
        "formula: 1 // (row - 2499)",
        "formula: (row + 1)^6",
        "uniform: {min: z, max: 3}",
        "poisson: {mean: 10^(15 + n)}",
        "bernoulli: {p: n / 4}",
        "categorical: {u: 0.5, v: 0.5 + (z > 3)}",
        "switch: {by: n, cases: {0: {constant: 1}}}",
        "uniform: {min: 0, max: 1}, truncate: {min: z - 2}",
        "pareto: {shape: 0.1 + 0 * z, scale: 1}, round: 0",
    ],
)
def test_a_fault_names_the_same_row(column, compiling):
    messages = []
    for always in (False, True):
        with compiling(always) as traced, pytest.raises(rvspec.SpecError, match="at row") as raised:
            with_inputs(column).generate()
        messages.append(str(raised.value))
    assert traced["x"] and messages[0] == messages[1]


def test_users_arithmetic_keeps_its_bits(compiling):
    with compiling(True):
        found = load(f"rows: {ROWS}\ncolumns:\n  z: {{normal: {{mean: 0, sd: 1}}}}\n  x: {{formula: 0.1 * z + z / 3}}")
        found = found.generate()["data"]
    assert np.array_equal(found["x"], 0.1 * found["z"] + found["z"] / 3)


def test_a_hidden_column_never_reaches_memory(compiling, monkeypatch):
    kept, program = [], fusion.Program
    monkeypatch.setattr(fusion, "Program", lambda kernels, names: kept.append(set(names)) or program(kernels, names))
    with compiling(True):
        with_inputs("formula: exp(z)").generate()
    assert kept == [{"kind", "n", "x"}]


def test_steps_that_wait_for_the_compiler_are_drawn_on_arrays(compiling, monkeypatch):
    spec = with_inputs("formula: exp(z)")
    with compiling(False):
        expected = spec.generate()
    with compiling(True) as traced:
        monkeypatch.setattr(fusion, "FIRST_SECONDS", -np.inf)
        assert_identical(spec.generate(), expected)
    assert traced == {}


def test_scenarios_that_share_a_plan_do_not_share_kernels(compiling):
    top = "parameters: {k: 1}\nexperiment: {sweep: {k: [1, 2, 3]}}\n"
    assert "x" in both_ways(compiling, with_inputs("normal: {mean: k * z, sd: 1}", top))
