"""The time and memory of estimates, on one worker."""

import math
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from timing import best_seconds, print_table, run_rvspec

import rvspec

ROWS, TRIALS, PATIENTS, CRITICAL = 10**8, 10_000, 64, 1.97897
LOSSES = f"rvspec: 1\nseed: 1\nrows: {ROWS}\ncolumns:\n  x: {{lognormal: {{mu: 0, sigma: 1}}}}\n"
TAIL_MEAN = "mean(x, where=x > quantile(x, 0.99))"
POWER = f"""rvspec: 1
seed: 1
experiment: {{replications: {TRIALS}}}
rows: {2 * PATIENTS}
columns:
  treated: {{formula: row % 2}}
  y: {{normal: {{mean: 0.5 * treated, sd: 1}}}}
estimates:
  gain: mean(y, where=treated) - mean(y, where=not treated)
  error: sqrt((variance(y, where=treated) + variance(y, where=not treated)) / {PATIENTS})
  power: abs(gain / error) > {CRITICAL}
"""
rng = np.random.default_rng(1)


def power_by_a_loop() -> float:
    rejected = 0
    for _ in range(TRIALS):
        treated, control = rng.normal(0.5, 1, PATIENTS), rng.normal(0, 1, PATIENTS)
        error = math.sqrt((treated.var(ddof=1) + control.var(ddof=1)) / PATIENTS)
        rejected += abs(treated.mean() - control.mean()) > CRITICAL * error
    return rejected / TRIALS


def power_at_once() -> float:
    treated, control = rng.normal(0.5, 1, (TRIALS, PATIENTS)), rng.normal(0, 1, (TRIALS, PATIENTS))
    error = np.sqrt((treated.var(axis=1, ddof=1) + control.var(axis=1, ddof=1)) / PATIENTS)
    return np.mean(abs(treated.mean(axis=1) - control.mean(axis=1)) > CRITICAL * error)


def races() -> Iterator[tuple[object, ...]]:
    losses, power = rvspec.loads(LOSSES), partial(rvspec.loads(POWER).estimate, workers=1)
    if max(abs(power()["power"][0].value - peer()) for peer in (power_by_a_loop, power_at_once)) > 0.03:
        raise SystemExit("rvspec and a peer find different powers")
    mean, generate = partial(losses.estimate, of="mean(x)", workers=1), partial(losses.generate, workers=1)
    for case, ours, peer, theirs in (
        (f"A mean of {ROWS:,} rows", mean, "Generating them in memory", generate),
        (f"A power study of {TRIALS:,} trials", power, "A NumPy loop over the trials", power_by_a_loop),
        ("The same", power, "NumPy, all trials in one array", power_at_once),
    ):
        own, other = best_seconds(ours, theirs, rounds=4)
        yield case, f"{own:.3f}", peer, other / own


def whole_process(expression: str, rows: int) -> tuple[object, ...]:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "spec.yaml")).write_text(LOSSES)
        seconds, _, peak = run_rvspec("estimate", path, "--of", expression, "--rows", rows, "--workers", 1)
    return f"`{expression}`", f"{rows:,}", seconds, peak


if __name__ == "__main__":
    warnings.simplefilter("ignore", rvspec.SpecWarning)
    runs = [("mean(x)", 10**8), ("mean(x)", 10**9), ("quantile(x, 0.99)", 10**9), (TAIL_MEAN, 10**9)]
    print_table(["Estimate", "Rows", "Seconds", "Peak memory, MB"], (whole_process(*run) for run in runs))
    print_table(["Case", "Seconds", "Peer", "Times as fast"], races())
