"""What the tests share: short ways to write a spec, and one goodness-of-fit test."""

import shlex
import textwrap
import warnings

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import rvspec
from rvspec.cli.commands import app
from rvspec.spec.yaml.reader import read_yaml

# The chance that one statistical assertion fails for a correct sampler. The suite makes about 3,000 of them,
# so a change that alters every value raises a false alarm about once in 3,000 times.
FALSE_ALARM = 1e-7
ROWS = 200_000
LEVELS = np.concatenate([[2e-4, 1e-3, 5e-3], np.linspace(0.025, 0.975, 39), [0.995, 0.999, 0.9998]])


def spec_text(body, seed=1):
    return f"rvspec: 1\nname: case\nseed: {seed}\n" + textwrap.dedent(body).strip("\n") + "\n"


def load(body, seed=1):
    return rvspec.loads(spec_text(body, seed))


def table(body, seed=1, **options):
    return load(body, seed).generate(**options)["data"]


def one(column, rows=ROWS, **others):
    """A spec whose column x has these flow-style keys."""
    lines = [f"  {name}: {{{keys}}}" for name, keys in {"x": column, **others}.items()]
    return f"rows: {rows}\ncolumns:\n" + "\n".join(lines)


def draw(column, rows=ROWS, **others):
    return table(one(column, rows, **others))["x"]


def plan(column, **others):
    return load(one(column, **others)).plan().to_dict()["tables"]["data"]["columns"]["x"]


def law(column):
    """The `Distribution` with these flow-style keys."""
    return rvspec.distribution(read_yaml(f"{{{column}}}")[0])


def refusal(body, seed=1):
    """The text of the error that loading or generating this spec gives."""
    with pytest.raises(rvspec.SpecError) as error, warnings.catch_warnings(action="ignore"):
        table(body, seed)
    return str(error.value)


def only_error(body):
    """The one error that loading or generating this spec gives, as a `Problem`."""
    with pytest.raises(rvspec.SpecError) as error, warnings.catch_warnings(action="ignore"):
        load(body).generate()
    (problem,) = (problem for problem in error.value.problems if problem.severity == "error")
    return problem


def fit(x, cdf, cuts=None):
    """The p-value of a chi-square test of x against a CDF, on bins that reach into both tails.

    By default the bins are cut at the quantiles of a tenth of the sample, which is then left out of the test.
    """
    x = np.asarray(x)
    if cuts is None:
        cuts, x = np.quantile(x[: len(x) // 10], LEVELS, method="lower"), x[len(x) // 10 :]
    cuts = np.unique(cuts)
    below = np.asarray(cdf(cuts), dtype=float)
    kept, last = [], 0.0
    for i, p in enumerate(below):
        if min(p - last, 1 - p) * len(x) >= 20:
            kept.append(i)
            last = p
    if not kept:  # nearly certain: a binomial test of the one split that there is
        return stats.binomtest(int((x <= cuts[0]).sum()), len(x), min(below[0], 1)).pvalue
    seen = np.bincount(np.searchsorted(cuts[kept], x), minlength=len(kept) + 1)
    return stats.chisquare(seen, np.diff([0, *below[kept], 1]) * len(x)).pvalue


def assert_follows(x, reference, cuts=None):
    """`reference` is a SciPy distribution or a CDF."""
    assert np.isfinite(x).all()
    if hasattr(reference, "support"):
        low, high = reference.support()
        assert low <= x.min() and x.max() <= high
    assert fit(x, getattr(reference, "cdf", reference), cuts) > FALSE_ALARM


def assert_mean(x, mean):
    error = np.std(x) / np.sqrt(len(x))
    assert abs(np.mean(x) - mean) <= stats.norm.isf(FALSE_ALARM / 2) * error


def assert_uncorrelated(a, b):
    assert stats.spearmanr(a, b).pvalue > FALSE_ALARM


def truncated_cdf(reference, low, high):
    """In logarithms, from whichever tail is the smaller."""
    floor = low - 1 if hasattr(reference, "pmf") else low
    if reference.logsf(floor) < -1:
        start, end = reference.logsf(floor), reference.logsf(high)
        return lambda x: np.expm1(reference.logsf(x) - start) / np.expm1(end - start)
    start, end = reference.logcdf(floor), reference.logcdf(high)
    return lambda x: 1 - np.expm1(reference.logcdf(x) - end) / np.expm1(start - end)


def run_command(arguments):
    """`rvspec` with these arguments, in this process. An unexpected exception fails the test."""
    return CliRunner().invoke(app, shlex.split(arguments), catch_exceptions=False)


def plan_of(spec):
    """The planner's own object for the column x."""
    return spec._loaded.study.first.plans["data"].columns["x"]


def assert_same(found, expected, rows=slice(None)):
    """Each column of `found` is exactly these rows of the same column of `expected`."""
    for name in found:
        assert found[name].tolist() == expected[name][rows].tolist(), name


def assert_refused(body, code, path, words):
    """The spec has one error, with this code, at this path, and with these words in its message."""
    problem = only_error(body)
    assert (problem.code, problem.path) == (code, path)
    assert words in problem.message
