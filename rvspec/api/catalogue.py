"""The catalogue of families, kinds and algorithms, read off the registry and the schema."""

from typing import NamedTuple

from rvspec.model.family import Family
from rvspec.model.methods import ALGORITHMS
from rvspec.model.parameters import build_family
from rvspec.model.recipe import as_list
from rvspec.model.registry import all_families
from rvspec.numerics.arrays import quiet
from rvspec.planner.choose import plan_law, working_algorithms
from rvspec.spec.schema import kinds

KIND_EXAMPLES = {
    "constant": "constant: 3",
    "categorical": "categorical: {minor: 0.7, major: 0.3}",
    "discrete": "discrete: {values: [1, 2, 5], weights: [6, 3, 1]}",
    "empirical": "empirical: {data: [4.1, 2.7, 6.3, 3.9], smooth: linear}",
    "histogram": "histogram: {edges: [0, 1, 2, 4], counts: [31, 10, 25]}",
    "piecewise_linear": "piecewise_linear: {values: [0, 2, 10], cumulative: [0, 0.8, 1]}",
    "mixture": "mixture: [{weight: 3, exponential: {mean: 1}}, {weight: 1, constant: 0}]",
    "convolution": "convolution: {count: {poisson: {mean: 3}}, of: {lognormal: {mu: 0, sigma: 1}}}",
    "order_statistic": "order_statistic: {k: 1, n: 10, of: {weibull: {shape: 2, scale: 5}}}",
    "formula": "formula: z^2, where: {z: {normal: {mean: 0, sd: 1}}}",
    "switch": "switch: {by: row % 2, cases: {0: {constant: 0}}, default: {poisson: {mean: 2}}}",
    "custom": "custom: {pdf: x * (1 - x)^3, support: [0, 1]}",
    "scipy": "scipy: {name: nakagami, params: {nu: 2}}",
    "use": "use: quick",
}


class Entry(NamedTuple):
    """What `rvspec list NAME` and the reference say of one name."""

    name: str
    summary: str
    facts: dict[str, list[str]]


def other_kinds() -> dict[str, str]:
    return {kind: schema["description"] for kind, schema in kinds().items() if kind not in all_families()}


def look_up(name: str) -> Entry | None:
    for family in all_families().values():
        if name == family.kind or (name in family.aliases and name not in kinds()):
            return family_entry(family)
    if name in kinds():
        keys = [f"{key}: {schema['description']}" for key, schema in kinds()[name].get("properties", {}).items()]
        return Entry(name, other_kinds()[name], {"Keys": keys, "Example": [f"x: {{{KIND_EXAMPLES[name]}}}"]})
    if name in ALGORITHMS:
        return Entry(name, ALGORITHMS[name].summary, {"Method": [ALGORITHMS[name].method]})
    return None


@quiet
def family_entry(family: type[Family]) -> Entry:
    domains: dict[str, str] = {}
    for form in family.forms:
        for key, domain in form.keys.items():
            domains.setdefault(key, ("a list, each " if domain.is_list else "") + domain.describe())
    conditions = [text for form in family.forms for text in form.requires if "inf" not in text]
    laws = [
        build_family(
            family, {key: as_list(value) if isinstance(value, list) else value for key, value in example.items()}
        )
        for example in family.examples
    ]
    plans = [plan_law(law) for law in laws]
    offered = [name for law in laws for names in working_algorithms(law).values() for name in names]
    return Entry(
        family.kind,
        family.summary(),
        {
            "Forms": [f"{{{form.describe()}}}" for form in family.forms],
            "Ranges": [*(f"{key}: {words}" for key, words in domains.items()), *conditions],
            "pmf" if laws[0].integer else "pdf": [family.formula],
            "Quantile": [family.closed_form] if family.closed_form else [],
            "In SciPy": [family.in_scipy] if family.in_scipy else [],
            "Drawn by": list(dict.fromkeys(f"{plan.method} ({plan.algorithm})" for plan in plans)),
            "Algorithms": [", ".join(name for name in ALGORITHMS if name in offered)],
            "Example": [f"x: {{{family.example_text()}}}"],
        },
    )
