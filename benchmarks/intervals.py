"""How often 95% intervals hold the true value, over 2,000 seeds, for each kind of estimate and of independence.

Chance alone moves such a share by 0.5 points, so 93% to 97% is four standard errors to each side.
"""

import math
import sys
import warnings
from collections.abc import Iterator

from scipy import stats
from timing import print_table

import rvspec

SEEDS = int(sys.argv[1]) if len(sys.argv) > 1 else 2000
EXPONENTIAL = "columns: {x: {exponential: {mean: 1}}}"
# Each gives x a standard exponential law, in 8,000 rows or more, so that one set of true values serves them all.
FROM_A_NORMAL = "x: {formula: -log(normal_cdf(z))}"
AR1 = f'{{z: {{normal: {{mean: "0.7 * previous(z, 0)", variance: 0.51 if row else 1}}}}, {FROM_A_NORMAL}}}'
SOBOL = "sampling: sobol, across: rows"
DESIGNS = {
    "Independent rows": f"rows: 8000\n{EXPONENTIAL}",
    "Antithetic pairs": f"rows: 8000\nexperiment: {{sampling: antithetic}}\n{EXPONENTIAL}",
    "Clusters of random size": f"""tables:
      sites: {{rows: 1000, columns: {{effect: {{normal: {{mean: 0, variance: 0.3}}}}}}}}
      data:
        for_each: sites
        rows: {{poisson: {{mean: 10}}}}
        columns: {{z: {{normal: {{mean: sites.effect, variance: 0.7}}}}, {FROM_A_NORMAL}}}""",
    "Paths of a recurrence": f"paths: 200\nrows: 100\ncolumns: {AR1}",
    "One run, by batch means": f"rows: 30_000\ncolumns: {AR1}",
    "Replications": f"rows: 2000\nexperiment: {{replications: 10}}\n{EXPONENTIAL}",
    "10 replications of Sobol points": f"rows: 2048\nexperiment: {{replications: 10, {SOBOL}}}\n{EXPONENTIAL}",
    "40 replications of Sobol points": f"rows: 2048\nexperiment: {{replications: 40, {SOBOL}}}\n{EXPONENTIAL}",
}
KINDS = {
    "Mean": ("mean(data.x)", 1),
    "Ratio": ("sum(data.x^2) / sum(data.x)", 2),
    "Rare share": ("mean(data.x > 6)", math.exp(-6)),
    "Quantile": ("quantile(data.x, 0.95)", math.log(20)),
    "Tail mean": ("mean(data.x, where=data.x > quantile(data.x, 0.95))", 1 + math.log(20)),
}
QUEUE = """columns:
  gap: {exponential: {rate: 0.9}}
  service: {exponential: {rate: 1}}
  x: {formula: "max(0, previous(x + service, 9) - gap)"}"""
LOGNORMAL = "columns: {x: {lognormal: {mu: 0, sigma: 2}}}"
HARD = {
    "The mean of 20 exponentials": (f"rows: 20\n{EXPONENTIAL}", "mean(x)", 1),
    "The sd of 200 exponentials": (f"rows: 200\n{EXPONENTIAL}", "sd(x)", 1),
    "A share with 2 events expected": (f"rows: 807\n{EXPONENTIAL}", "mean(x > 6)", math.exp(-6)),
    "The 99% quantile of 100 rows": (f"rows: 100\n{EXPONENTIAL}", "quantile(x, 0.99)", math.log(100)),
    "The same, in 50 replications": (
        f"rows: 100\nexperiment: {{replications: 50}}\n{EXPONENTIAL}",
        "quantile(x, 0.99)",
        math.log(100),
    ),
    "A tail mean of 10 rows": (f"rows: 1000\n{EXPONENTIAL}", "mean(x, where=x > quantile(x, 0.99))", 1 + math.log(100)),
    "The mean of 1,000 lognormals with sigma 2": (f"rows: 1000\n{LOGNORMAL}", "mean(x)", stats.lognorm(2).mean()),
    "The same, as 10 replications of 100": (
        f"rows: 100\nexperiment: {{replications: 10}}\n{LOGNORMAL}",
        "mean(x)",
        stats.lognorm(2).mean(),
    ),
    "A mean whose variance is infinite": (f"rows: 5000\n{EXPONENTIAL}", "mean(exp(x / 1.5))", 3),
    "5,000 waits at a load of 0.9": (f"rows: 5000\n{QUEUE}", "mean(x)", 9),
}


def shares(body: str, estimates: dict[str, tuple[str, float]]) -> dict[str, tuple[float, float, float]]:
    """For each estimate, in percent: how often it is covered, warned of, and missed with no warning."""
    written = "".join(f'\n  {name}: "{text}"' for name, (text, _) in estimates.items())
    spec, counts = rvspec.loads(f"rvspec: 1\n{body}\nestimates:{written}"), {name: [0, 0, 0] for name in estimates}
    for seed in range(SEEDS):
        for name, (entry,) in spec.estimate(seed=seed, workers=1).items():
            is_covered = entry.low is not None and entry.low <= estimates[name][1] <= entry.high
            for position, holds in enumerate((is_covered, entry.warnings, not (is_covered or entry.warnings))):
                counts[name][position] += bool(holds)
    return {name: tuple(100 * count / SEEDS for count in own) for name, own in counts.items()}


def usual_cases() -> Iterator[list[str]]:
    for design, body in DESIGNS.items():
        found = shares(body, KINDS).values()
        yield [design, *(f"{held:.1f}" + (f" ({warned:.0f})" if warned >= 0.5 else "") for held, warned, _ in found)]


def hard_cases() -> Iterator[list[object]]:
    for case, (body, text, truth) in HARD.items():
        yield [case, *(f"{share:.1f}" for share in shares(body, {"e": (text, truth)})["e"])]


if __name__ == "__main__":
    warnings.simplefilter("ignore", rvspec.SpecWarning)
    print("Coverage in percent; in brackets, how often there was a warning.\n")
    print_table(["Design", *KINDS], usual_cases())
    print_table(["Hard case", "Covered", "Warned of", "Missed with no warning"], hard_cases())
