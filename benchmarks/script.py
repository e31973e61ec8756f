"""eight-columns.yaml as a NumPy user would write it: script.py polars|pandas FILE."""

import importlib
import sys

import numpy as np

library, path = sys.argv[1:]
rng, rows = np.random.default_rng(1), 10_000_000
columns = {
    "gap": rng.exponential(2, rows),
    "noise": rng.normal(0, 1, rows),
    "service": rng.gamma(2.3, 1, rows),
    "claim": rng.lognormal(1, 0.8, rows),
    "share": rng.beta(2, 5, rows),
    "calls": rng.poisson(4, rows),
    "wins": rng.binomial(100, 0.3, rows),
    "kind": rng.choice(["minor", "major", "critical"], rows, p=[0.7, 0.25, 0.05]),
}
frame, format = importlib.import_module(library).DataFrame(columns), path.rpartition(".")[2]
if library == "polars":
    getattr(frame, f"write_{format}")(path)
else:
    getattr(frame, f"to_{format}")(path, index=False)
