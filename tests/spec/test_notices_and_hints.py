"""Notices on what is legal but seldom meant, the innocent specs that get none, and hints that lead the right way."""

from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats
from support import load, one, run_command, spec_text, table

import rvspec
from rvspec.expressions.calculus import evaluate_real
from rvspec.expressions.hints import unknown_function_hint
from rvspec.expressions.parser import parse

pytestmark = pytest.mark.filterwarnings("ignore::rvspec.SpecWarning")
U = "uniform: {min: 0, max: 1}"
COX = "custom: {cdf: 1 - exp(-exp(0.7 * x) * x), support: [0, inf]}"
LATIN = "experiment: {sampling: latin_hypercube}\n"


def columns(**laws):
    return "rows: 64\ncolumns:\n" + "".join(f"  {name}: {{{law}}}\n" for name, law in laws.items())


def summed(law):
    return f"process: {{poisson: {{rate: 1}}, events: 5}}\ncolumns: {{y: {{{law}, cumulative: true}}}}"


def correlated(keys):
    return columns(x=U, y=U) + f"correlate: [{{columns: [x, y], {keys}}}]"


def timed(formula, start="2026-01-01", unit="days"):
    first = f"{U}, clock: {{start: 2026-01-01, unit: days}}"
    return columns(a=first, b=f"{U}, clock: {{start: {start}, unit: {unit}}}", y=f"formula: '{formula}'")


NOTICED = {
    "different-clocks": [
        timed("a > b", unit="hours"),
        timed("b - a", start="2025-01-01"),
        timed("max(a + 1, b)", unit="hours"),
        timed("previous(a, 0) < b", unit="weeks"),
    ],
    "before-cumulative": [summed(f"{U}, clip: {{max: 0.5}}"), summed(f"{U}, round: 2")],
    "label-as-arithmetic": [
        one("discrete: {values: [0, '1-2', '3-5']}"),
        one("empirical: {data: [0, 2-1, 7]}"),
        one("sample: {from: [0, 0.5 - 1.5], size: 1}"),
        one("constant: 18-25"),
        "parameters: {season: 2024-25}\n" + one("constant: season"),
    ],
    "date-as-arithmetic": [
        columns(x=U, y=f"formula: {text}")
        for text in ("x > 1995-06-17", "x - 1995-6-7", "x < 17/06/1995", "x >= 1995/12/17", "x > 1995-06")
    ],
    "hidden-name": [
        columns(x="bernoulli: {p: 0.4}", y=COX),
        columns(x=U, y=f"mixture: [{{weight: 1, {COX}}}, {{weight: 1, {U}}}]"),
        columns(u=U, y="custom: {quantile: u * exp(u)}"),
        "parameters: {s: 2}\nprocess: {gaussian_process: {kernel: s^2 * t^2 + s * t, sd: s}, steps: 3}",
    ],
    "rounded-past-bound": [
        one("exponential: {mean: 0.05}, truncate: {min: 0.001}, round: 2"),
        one("normal: {mean: 0, sd: 1}, clip: {max: 0.999}, round: 2"),
        one("normal: {mean: 0, sd: 1}, truncate: {min: 0.2}, clip: {max: 2}, round: 0"),
        one("uniform: {min: 0.001, max: 1}, round: 2"),
        one("poisson: {mean: 9}, truncate: {min: 1}, round: -1"),
        one(f"convolution: {{count: 2, of: {{{U}, clip: {{min: 0.01}}, round: 1}}}}"),
        columns(x=U, y="formula: 3 * x, clip: {min: 0.4}, round: 0"),
        columns(x=U, y="exponential: {mean: 1 + x}, truncate: {min: 0.4}, round: 0"),
    ],
    "unstratified": [
        LATIN + correlated("spearman: 0.6"),
        LATIN + correlated("copula: clayton, theta: 2"),
        LATIN + one("multivariate_normal: {cov: [[1, 0.5], [0.5, 1]]}"),
    ],
}


@pytest.mark.parametrize(("code", "body"), [(code, body) for code, bodies in NOTICED.items() for body in bodies])
def test_a_notice_is_given_once_and_can_be_silenced(code, body):
    with pytest.warns(rvspec.SpecWarning, match="notice: "):
        assert [(p.severity, p.code) for p in rvspec.loads(spec_text(body)).warnings] == [("notice", code)]
    assert rvspec.loads(spec_text(f"silence: [{code}]\n{body}")).warnings == []


@pytest.mark.parametrize(
    "body",
    [
        summed(f"{U}, truncate: {{min: 0.5}}"),
        summed("poisson: {mean: 2}, round: 0"),
        columns(x=U, y="convolution: {count: 2, of: {discrete: {values: [0.15, x]}}}, truncate: {min: 0.1}, round: 1"),
        timed("a > b"),
        timed("24 * a > b", unit="hours"),
        timed("a + b", unit="hours"),
        one("discrete: {values: ['0', '1-2', '3-5']}"),
        one("discrete: {values: [0, 1/2, 1-0.3], weights: [1, 3-1, 1]}"),
        one("constant: \"'18-25'\""),
        "parameters: {df: 10-1}\n" + one("chi_square: {df: df}"),
        columns(x=U, y="formula: x * 2000/12/30 + 2026 - 10 - 5 + 100-10-5"),
        columns(x="categorical: {1995-06-17: 1}", y="formula: x == '1995-06-17'"),
        columns(x=COX, y="formula: 2 * x"),
        columns(y=COX, x="formula: 2 * y"),
        columns(x=U, y="custom: {pdf: 3 * x^2, support: [0, 1]}"),
        one("exponential: {mean: 0.05}, truncate: {min: 0.01}, round: 2"),
        one("exponential: {mean: 0.05}, truncate: {min: 0.005}, round: 2"),
        one("exponential: {mean: 0.05}, round: 2"),
        one("uniform: {min: 0.5, max: 6.5}, round: 0"),
        one("normal: {mean: 100, sd: 1}, clip: {min: 0.001}, round: 2"),
        one(f"{U}, clip: {{min: 0.1 + 0.2}}, round: 1"),
        columns(x=U, y="exponential: {mean: 1 + x}, truncate: {min: 0.5}, round: 0"),
        LATIN + correlated("spearman: 0"),
        LATIN + one("multivariate_normal: {sd: [1, 2]}"),
        "experiment: {sampling: sobol}\n" + correlated("spearman: 0.6"),
    ],
)
def test_an_innocent_spec_gets_no_notice(body):
    assert rvspec.loads(spec_text(body)).warnings == []


def test_the_examples_are_free_of_notices(monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2])
    assert run_command("validate --pedantic specs").exit_code == 0


@pytest.mark.filterwarnings("error")
def test_rows_that_override_a_varied_count_get_a_notice():
    top = "parameters: {n: 4, m: 2 * n}\nexperiment: {sweep: {n: [4, 8]}}\n"
    spec = rvspec.loads(spec_text(top + one(U, "m")))
    for rows in (5, range(12)):
        with pytest.warns(rvspec.SpecWarning, match='notice: the experiment varies "rows: m"'):
            spec.generate(rows=rows)
    spec.generate()
    spec.generate(rows=range(2, 8))
    spec.generate(rows=16, scenario=1)
    rvspec.loads(spec_text(top + one("constant: m", 3))).generate(rows=5)
    rvspec.loads(spec_text("silence: [rows-overridden]\n" + top + one(U, "m"))).generate(rows=5)


def test_check_gives_the_notice_about_rows_too(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "case.yaml").write_text(
        spec_text("parameters: {n: 4}\nexperiment: {sweep: {n: [4, 8]}}\n" + one(U, "n"))
    )
    with pytest.warns(rvspec.SpecWarning, match='notice: the experiment varies "rows: n"') as caught:
        rvspec.check("case.yaml", rows=50)
    assert caught[0].filename == __file__
    assert 'notice: the experiment varies "rows: n"' in run_command("check case.yaml --rows 50").stderr
    assert "notice" not in run_command("check case.yaml").stderr


GRADES = "categorical: {1: 0.5, 2: 0.5}"


@pytest.mark.parametrize(
    ("body", "wanted", "unwanted"),
    [
        (one("beta: {alpha: 2, beta: 3, min: 1}"), "beta also needs max", "truncate"),
        (one("kumaraswamy: {a: 2, b: 3, min: 1}"), "shift: <min>", "truncate"),
        (one("beta: {alpha: 2, beta: 3}, max: 9"), "it belongs inside beta", "truncate"),
        (one("normal: {mean: 0, sd: 1, min: 0}"), "truncate", "shift"),
        (one("weibull: {shape: 2, scale: 1, loc: 5}"), "put shift beside weibull", "did you mean"),
        (columns(x=U, y="formula: qlogis(x)"), 'did you mean "logit"', "logistic"),
        (columns(x=U, y="formula: lag(x)"), "previous(x, 0)", '"log"'),
        (columns(x=U, y="formula: expit(x)"), '"logistic"', '"exp"'),
        (columns(x=U, y="formula: sqtr(x)"), '"sqrt"', "write"),
        (columns(x=GRADES, y="formula: x + 1"), "discrete: {values: [1, 2]", "did you mean"),
        (columns(x=GRADES, y="formula: x == 1"), "discrete: {values: [1, 2]", "did you mean"),
        (one(f"{GRADES}, scale: 2"), "discrete: {values: [1, 2]", "did you mean"),
        (one(f"convolution: {{count: 2, of: {{{GRADES}}}}}"), "discrete: {values: [1, 2]", "did you mean"),
        (one("categorical: {a: 1}, scale: 2"), "gives text", "discrete"),
        (columns(x=U, y="formula: norm.ppf(x)"), '"normal_quantile"', "the functions are"),
        (columns(x=U, y="formula: np.exp(x)"), 'did you mean "exp"', "the functions are"),
        (columns(x=f"{U}, copies: 3", y="formula: argmax(x)"), "a[j] == max(a)", "did you mean"),
        (columns(x=f"{U}, copies: 3", y="formula: count_distinct(x)"), "a child table", "conditions"),
        (columns(x=f"{U}, copies: 3", y="formula: any(x)"), "max does the same", "a child table"),
        ("parameters: {spend: 4.1%}\n" + one("formula: 1 - spend"), "write 4.1% as 0.041", "discrete"),
        (one("noncentral_chi_square: {df: 2}"), "scipy.stats", "did you mean"),
        (one("normal: {}"), "it is empty", "only"),
        (
            f"paths: 2\n{columns(x=U)}estimates: {{end: mean(last(x))}}",
            "for_each in place of paths",
            "did you mean",
        ),
        (
            "tables:\n  a: {rows: 2, columns: {z: {normal: {}}}}\n  b: {for_each: a, rows: 2, hidden: true}",
            "normal takes",
            "hidden",
        ),
    ],
)
def test_a_hint_leads_the_right_way(body, wanted, unwanted):
    with pytest.raises(rvspec.SpecError) as error:
        rvspec.loads(spec_text(body))
    (problem,) = error.value.problems
    assert wanted in problem.message and unwanted not in problem.message


@pytest.mark.parametrize(
    "name",
    [
        *("exp2", "exp10", "cbrt", "arcsinh", "arccosh", "arctanh"),
        *("erfinv", "erfc", "trunc", "norm_pdf"),
    ],
)
def test_a_formula_offered_for_a_missing_function_computes_it(name):
    function = stats.norm.pdf if name == "norm_pdf" else getattr(np, name, None) or getattr(special, name)
    x = np.array([0.1, 0.5, 0.9]) + (name == "arccosh")
    formula = parse(unknown_function_hint(name).removeprefix("; write "))
    assert evaluate_real(formula, {"x": x, "p": x}) == pytest.approx(function(x))


@pytest.mark.parametrize("name", ["argmax", "argmin"])
def test_the_formula_offered_for_a_position_agrees_with_numpy_even_in_ties(name):
    formula = unknown_function_hint(name).removeprefix("; write ")
    data = table(columns(a="poisson: {mean: 1}, copies: 3", position=f'formula: "{formula}"'))
    assert data["position"].tolist() == getattr(np, name)([data["a_1"], data["a_2"], data["a_3"]], axis=0).tolist()


def test_the_plan_says_which_columns_are_running_sums():
    plan = load(columns(x=U, total="formula: 2 * x, cumulative: true")).plan()
    assert "total: 2 * x, then the running sum" in str(plan)
    entries = plan.to_dict()["tables"]["data"]["columns"]
    assert entries["total"]["cumulative"] and "cumulative" not in entries["x"]


def test_the_plan_leaves_out_a_number_of_trials_that_rounds_to_one():
    plan = load(one("custom: {pdf: x * (1 - x)^3, support: [0, 1]}")).plan()
    assert 1 < plan.to_dict()["tables"]["data"]["columns"]["x"]["criteria"]["trials"] < 1.005
    assert "trials" not in str(plan)
