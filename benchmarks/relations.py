"""Recurrences, queues, aggregates and look-ups, on one worker, against a hand-written Numba loop or NumPy.

Each peer makes the same columns, and returns the compared one first. Names given select models.
"""

import math
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numba
import numpy as np
from scipy import stats
from timing import best_seconds, print_table, run_rvspec

import rvspec

ROWS, STEPS, SERVERS = 2_000_000, 50, 4
rng = np.random.default_rng(1)
Columns = tuple[np.ndarray, ...]
loop = numba.njit(error_model="numpy")

RESERVOIR = f"""rows: {ROWS}
columns:
  inflow: {{lognormal: {{mu: 0, sigma: 0.8}}}}
  demand: {{uniform: {{min: 1, max: 2}}}}
  x: {{formula: "min(max(previous(x, 5) + inflow - demand, 0), 10)"}}"""


@loop
def reservoir(rng: np.random.Generator) -> Columns:
    x, inflow, demand, level = np.empty(ROWS), np.empty(ROWS), np.empty(ROWS), 5.0
    for i in range(ROWS):
        inflow[i], demand[i] = rng.lognormal(0, 0.8), rng.uniform(1, 2)
        x[i] = level = min(max(level + inflow[i] - demand[i], 0.0), 10.0)
    return x, inflow, demand


ARCH = f"""rows: {ROWS}
columns:
  x: {{normal: {{mean: "0.3 * previous(x, 0)", sd: "sqrt(1 + 0.4 * previous(x, 0)^2)"}}}}"""


@loop
def arch(rng: np.random.Generator) -> Columns:
    x, last = np.empty(ROWS), 0.0
    for i in range(ROWS):
        x[i] = last = 0.3 * last + math.sqrt(1 + 0.4 * last * last) * rng.standard_normal()
    return (x,)


HERDS = f"""paths: {ROWS // STEPS}
rows: {STEPS}
columns:
  x: {{poisson: {{mean: "previous(x * exp(0.5 * (1 - x / 40)), 10)"}}}}"""


@loop
def herds(rng: np.random.Generator) -> Columns:
    x, path = np.empty(ROWS, np.int64), np.empty(ROWS, np.int64)
    for i in range(ROWS):
        mean = x[i - 1] * math.exp(0.5 * (1 - x[i - 1] / 40)) if i % STEPS else 10.0
        x[i], path[i] = rng.poisson(mean), i // STEPS
    return x, path


SAVINGS = f"""paths: {ROWS // STEPS}
rows: {STEPS}
columns:
  growth: {{lognormal: {{mu: 0.04, sigma: 0.15}}}}
  x: {{formula: "max(previous(x, 100) * growth - 3, 0)"}}"""


@loop
def savings(rng: np.random.Generator) -> Columns:
    x, growth, path = np.empty(ROWS), np.empty(ROWS), np.empty(ROWS, np.int64)
    for i in range(ROWS):
        growth[i], path[i] = rng.lognormal(0.04, 0.15), i // STEPS
        x[i] = max((x[i - 1] if i % STEPS else 100.0) * growth[i] - 3, 0.0)
    return x, growth, path


COUNTERS = f"""rows: {ROWS}
columns:
  arrival: {{exponential: {{rate: 2.5}}, cumulative: true}}
  service: {{exponential: {{mean: 1}}}}
  x: {{queue: {{arrival: arrival, service: service, servers: {SERVERS}}}}}"""


@loop
def counters(rng: np.random.Generator) -> Columns:
    x, arrival, service, free, now = np.empty(ROWS), np.empty(ROWS), np.empty(ROWS), np.zeros(SERVERS), 0.0
    for i in range(ROWS):
        now += rng.exponential(0.4)
        arrival[i], service[i], server = now, rng.exponential(1.0), free.argmin()
        x[i] = max(free[server] - now, 0.0)
        free[server] = now + x[i] + service[i]
    return x, arrival, service


CLASSES = f"""tables:
  teachers: {{rows: 500, columns: {{skill: {{normal: {{mean: 0, sd: 0.01}}}}}}}}
  data:
    rows: {ROWS // 20}
    columns:
      teacher: {{discrete_uniform: {{min: 0, max: 499}}}}
      x: {{formula: mean(pupils.mark)}}
  pupils:
    for_each: data
    hidden: true
    rows: {{discrete_uniform: {{min: 10, max: 30}}}}
    columns:
      mark: {{normal: {{mean: "60 + teachers.skill[data.teacher]", sd: 10}}}}"""


def classes(rng: np.random.Generator) -> Columns:
    skill, teacher = rng.normal(0, 0.01, 500), rng.integers(0, 500, ROWS // 20)
    sizes = rng.integers(10, 31, len(teacher))
    marks = np.repeat(60 + skill[teacher], sizes) + 10 * rng.standard_normal(sizes.sum())
    return np.add.reduceat(marks, np.cumsum(sizes) - sizes) / sizes, teacher, skill


MODELS: dict[str, tuple[str, Callable[[np.random.Generator], Columns]]] = {
    "A reservoir, one long path": (RESERVOIR, reservoir),
    "AR-ARCH returns, one long path": (ARCH, arch),
    "Herds by Ricker's map, many paths": (HERDS, herds),
    "Savings, many paths": (SAVINGS, savings),
    "A queue at four counters": (COUNTERS, counters),
    "Class means with a look-up (NumPy)": (CLASSES, classes),
}


def races(names: list[str]) -> Iterator[tuple[object, ...]]:
    figures = []
    for name in names:
        body, peer = MODELS[name]
        generate = partial(rvspec.loads(f"rvspec: 1\nseed: 1\n{body}").generate, workers=1)
        every = slice(4 * STEPS - 1, None, 4 * STEPS)  # so that the values compared are all but independent
        if stats.ks_2samp(generate()["data"]["x"][every], peer(rng)[0][every]).pvalue < 1e-5:
            raise SystemExit(f"{name}: rvspec and its peer make different data")
        ours, theirs = best_seconds(generate, partial(peer, rng), rounds=5)
        figures.append([ours / ROWS * 1e9, theirs / ours])
        yield name, *figures[-1]
    yield "**Geometric mean**", *stats.gmean(figures)


def hidden_table(parents: int, rows: int) -> tuple[object, ...]:
    """The seconds and peak megabytes of a whole process that reduces a hidden table into its parent."""
    spec = f"""rvspec: 1
seed: 1
tables:
  years: {{rows: {parents}, columns: {{total: {{formula: sum(losses.x)}}, worst: {{formula: max(losses.x)}}}}}}
  losses: {{for_each: years, hidden: true, rows: {rows // parents}, columns: {{x: {{exponential: {{mean: 1}}}}}}}}"""
    with tempfile.TemporaryDirectory() as out:
        (path := Path(out, "spec.yaml")).write_text(spec)
        seconds, _, peak = run_rvspec("generate", path, "--out", out, "--workers", 1)
    return f"{rows:,}", f"{parents:,}", seconds, peak


if __name__ == "__main__":
    chosen = [name for name in MODELS if any(word in name for word in sys.argv[1:] or [""])]
    if not sys.argv[1:]:
        sizes = [(1000, 10**8), (1000, 10**9), (1, 10**9), (10**6, 10**9)]
        print_table(["Hidden rows", "Parent rows", "Seconds", "Peak memory, MB"], (hidden_table(*s) for s in sizes))
    print_table(["Model", "ns a row", "Against its peer"], races(chosen))
