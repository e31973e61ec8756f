"""How much each family's cost a value changes over its parameters, under `method: auto`, set-up apart."""

import itertools
import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from timing import best_seconds, print_table

import rvspec
from rvspec.model.families.base.family import Family
from rvspec.model.families.base.forms import Domain
from rvspec.model.families.base.registry import all_families

VALUES = 500_000


def spread(domain: Domain) -> list[float]:
    if domain.whole:
        return [1, 9, 10**3, 10**7, 10**12]
    if domain.high == 1:
        return [1e-9, 1e-4, 0.5, 1 - 1e-9]
    return [1e-6, 0.05, 1, 1.5, 9, 1e3, 1e9, 1e15] if domain.low == 0 else [-3, 0, 0.3, 30]


def parameter_sets(family: type[Family]) -> Iterator[dict[str, Any]]:
    """Location and scale cannot change the cost, so they stay as in the example."""
    example = family.examples[0]
    fixed = {"location", "scale", "mu", "min", "mode"} | ({"mean", "sd"} if family.kind != "poisson" else set())
    keys = {
        key: domain
        for key, domain in family.forms[0].keys.items()
        if key not in fixed and not (domain.words or domain.is_list)
    }
    yield dict(example)  # since none of the combinations below may be valid
    for values in itertools.product(*map(spread, keys.values())):
        yield {**example, **dict(zip(keys, values, strict=True))}


def cost(kind: str, parameters: dict[str, Any]) -> float:
    law = rvspec.distribution({kind: parameters})
    return best_seconds(lambda: law.sample(VALUES, seed=1, workers=1), rounds=3)[0] / VALUES * 1e9


def measure(family: type[Family]) -> tuple[object, ...]:
    costs = []
    for parameters in parameter_sets(family):
        with suppress(rvspec.SpecError):  # some of the combinations are not valid
            costs.append((cost(family.kind, parameters), str(parameters).replace("'", "")))
    (least, _), (most, where) = min(costs), max(costs)
    return family.kind, len(costs), least, most, most / least, where


if __name__ == "__main__":
    warnings.simplefilter("ignore", rvspec.SpecWarning)
    rows = sorted(map(measure, all_families().values()), key=lambda row: row[4], reverse=True)
    print_table(["Family", "Parameter sets", "Least, ns", "Most, ns", "Ratio", "Slowest at"], rows[:12])
