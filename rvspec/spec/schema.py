"""The JSON Schema of a spec. The families' part of it comes from their registry."""

import json
import math
from functools import cache

from rvspec.model.custom.build import VARIABLES
from rvspec.model.family import Family
from rvspec.model.forms import PERCENTILE, POSITIVE, Domain, with_variance
from rvspec.model.methods import ALGORITHMS, METHODS
from rvspec.model.registry import all_families
from rvspec.model.tables import FORMATS, MICROSECONDS
from rvspec.spec.schema_parts import Schema, either, flag, list_of, named, number, one_of, record, ref, text

SPEC_FORMAT = 1

_DATA_FILE = record(
    "A column of a data file.",
    "file",
    file=text("A CSV, TSV, Parquet, xlsx or one-value-a-line file, relative to the spec."),
    column={"type": ["string", "integer"], "description": "Its header; not needed if there is only one column."},
    sheet={"type": ["string", "integer"], "description": "The name of the sheet, in an xlsx file."},
    encoding=text("Such as utf-8 or cp1250, if it is not detected."),
    separator=text("The character between columns, if it is not detected."),
    decimal=one_of(".,", "The decimal mark, if it is not detected."),
)
_BOUNDS = {"min": number("The lowest value."), "max": number("The highest value.")}
_REQUEST = {
    "method": one_of(("auto", "fastest", *METHODS), "How to draw it; auto follows the textbook flow."),
    "algorithm": one_of(ALGORITHMS, "A particular algorithm, by name."),
}
MODIFIERS = {
    "scale": number("Multiplies each value. Modifiers apply in the order scale, shift, truncate, clip, round."),
    "shift": number("Is added to each value."),
    "truncate": record("Conditions on an interval, both ends included.", **_BOUNDS) | {"minProperties": 1},
    "clip": record("Moves values outside an interval to its ends.", **_BOUNDS) | {"minProperties": 1},
    "round": number("Digits after the point to keep; 0 gives integers."),
}
COLUMN_OPTIONS = {
    "missing": number("The chance that a value is written as null."),
    "format": text('Writes each value as text, such as "C{:06d}".'),
    "clock": record(
        "Writes each value as a timestamp.",
        "start unit",
        start=text("The time of the value 0, such as 2026-01-05T06:00."),
        unit=one_of(MICROSECONDS, "How long 1 is."),
    ),
    "hidden": flag("Other columns can use it, but it is not written."),
}


def _numbers(description: str) -> Schema:
    return ref("list", description)


def _law(description: str) -> Schema:
    return ref("distribution", description)


def _parameter(name: str, domain: Domain) -> Schema:
    description = f"{name}: {'a list, each ' if domain.is_list else ''}{domain.describe()}."
    if domain.words:
        return one_of(domain.words, description)
    if domain.is_list:
        return _numbers(description)
    bounds = {"exclusiveMinimum" if domain.excludes_low else "minimum": domain.low, "maximum": domain.high}
    return number(description) | {key: bound for key, bound in bounds.items() if math.isfinite(bound)}


def _family(family: type[Family]) -> Schema:
    forms = with_variance(family.forms)
    domains: dict[str, Domain] = {}
    for form in forms:
        for key, domain in form.keys.items():
            domains.setdefault(key, POSITIVE if key == "variance" else domain)
    schema = record(family.summary(), **{key: _parameter(key, domain) for key, domain in domains.items()})
    percentiles = {"patternProperties": {PERCENTILE: number("The value at this percentile.")}}
    choices = []
    for form in forms:
        choice: Schema = {"required": form.required, "propertyNames": {"enum": list(form.keys)}}
        if form.percentiles:
            count = len(form.keys) + 2
            names = {"pattern": "|".join([PERCENTILE, *(f"^{key}$" for key in form.keys)])}
            choice |= {"propertyNames": names, "minProperties": count, "maxProperties": count}
            schema |= percentiles
        choices.append(choice)
    return schema | {"anyOf": choices}


@cache
def kinds() -> dict[str, Schema]:
    """The schema of what may follow each kind key."""
    value = {"type": ["number", "string", "boolean"]}
    return {
        **{name: _family(family) for name, family in all_families().items()},
        "constant": value | {"description": "One value."},
        "categorical": named(number("Its probability."), "Text labels and their probabilities."),
        "discrete": record(
            "A table of values, equally likely unless it says otherwise.",
            "values",
            values=_numbers("Numbers or text."),
            probabilities=_numbers("One for each value; they add up to 1."),
            weights=_numbers("One for each value, on any scale."),
        )
        | {"not": {"type": "object", "required": ["probabilities", "weights"]}},
        "empirical": record(
            "Values like some observations.",
            "data",
            data=_numbers("The observations."),
            smooth=one_of(("none", "linear", "kernel"), "none resamples; linear joins them; kernel adds noise."),
            bandwidth=number("The kernel's standard deviation; by default, Silverman's rule."),
        ),
        "histogram": record(
            "Uniform within each bin.",
            "edges counts",
            edges=_numbers("The bins' ends, in increasing order."),
            counts=_numbers("One for each bin, on any scale."),
        ),
        "piecewise_linear": record(
            "A CDF of straight lines.",
            "values cumulative",
            values=_numbers("In increasing order."),
            cumulative=_numbers("The CDF at each value, from 0 to 1."),
        ),
        "mixture": list_of(ref("weighted", "A part."), "One of several distributions, picked by weight."),
        "convolution": either(
            "A sum of independent draws.",
            list_of(_law("A term."), ""),
            record(
                "",
                "count of",
                count={
                    "description": "How many terms: a number, or a distribution.",
                    "if": {"type": "object"},
                    "then": _law("A random number of terms."),
                    "else": number("A number of terms."),
                },
                of=_law("The law of each term."),
            ),
        ),
        "order_statistic": record(
            "The k-th smallest of n draws.",
            "k n of",
            k=number("The rank, from 1."),
            n=number("The number of draws."),
            of=_law("The law of each draw."),
        ),
        "formula": value | {"description": "An expression of other columns, and of the draws under where."},
        "switch": record(
            "A distribution picked by another column.",
            "by cases",
            by=text("The column, or an expression."),
            cases=named(_law("The law for this value."), "A distribution for each value."),
            default=_law("The law for any other value."),
        ),
        "custom": record(
            "A law given by its formulas. A density need not be normalised.",
            **{key: number(f"The {key}, as an expression in {name}.") for key, name in VARIABLES.items()},
            support=list_of(number("An end."), "[low, high]; either may be inf.", minItems=2, maxItems=2),
            mode=number("Where the density peaks, as a hint."),
            height=number("A bound on the density as written, for rejection under a rectangle."),
            envelope=record(
                "c times the proposal's density bounds the density as written.",
                "proposal",
                proposal=_law("The law of the candidates."),
                c=number("Found, if it is left out."),
            ),
        )
        | {"anyOf": [{"required": [key]} for key in VARIABLES]},
        "scipy": record(
            "Any univariate distribution of scipy.stats.",
            "name",
            name=text("Its name there."),
            params=named(number("A parameter."), "Its shapes, loc and scale.", at_least_one=False),
        ),
        "use": text("A name from define."),
    }


def _distribution(description: str, required: str = "", /, **extra: Schema) -> Schema:
    schema = record(
        description,
        required,
        **{kind: {"$ref": f"#/$defs/kind.{kind}"} for kind in kinds()},
        where=named(_law("A fresh draw."), "The draws that a formula names."),
        **MODIFIERS,
        **_REQUEST,
        description=text("A note for readers."),
        **extra,
    )
    return schema | {"dependentRequired": {"where": ["formula"]}, "$ref": "#/$defs/one_kind"}


def _generator() -> Schema:
    def whole(description: str, minimum: int) -> Schema:
        return {"type": "integer", "minimum": minimum, "description": description}

    by_constants = record(
        "",
        lcg=record(
            "state = (a * state + c) mod m.",
            "a m",
            a=whole("The multiplier.", 1),
            c=whole("The increment; 0, the default, makes it multiplicative.", 0),
            m=whole("The modulus.", 2),
        ),
        mid_square=record(
            "The middle digits of the square of the state.",
            "digits",
            digits=whole("How many; an even number.", 2) | {"multipleOf": 2, "maximum": 16},
        ),
        replay=_numbers("The uniforms to use, in order."),
    )
    return {
        "description": "Where uniforms come from.",
        "if": {"type": "object"},
        "then": by_constants | {"minProperties": 1, "maxProperties": 1},
        "else": {"enum": ["philox", "mrg32k3a", "combined_lcg", "minstd"]},
    }


@cache
def spec_schema() -> Schema:
    table = {
        "rows": number("How many rows."),
        "columns": named(ref("column", "A column."), "A distribution for each column."),
    }
    top = record(
        "Random quantities to generate.",
        "rvspec",
        rvspec={"const": SPEC_FORMAT, "description": "The version of the spec format."},
        name={"type": ["string", "integer"], "description": "The dataset's folder; by default, the file's stem."},
        description=text("A note for readers."),
        seed={"type": "integer", "minimum": 0, "description": "The same seed gives the same data."},
        parameters=named({"type": ["number", "string", "boolean"]}, "Named constants.", at_least_one=False),
        define=named(_law("Each use draws afresh."), "Named distributions.", at_least_one=False),
        tables=named(
            record("A table.", "rows columns", description=text("A note for readers."), **table), "The tables, by name."
        ),
        **table,
        generator=_generator(),
        **_REQUEST,
        output=record(
            "How the dataset is written.",
            format=one_of(FORMATS, "The file format; csv by default."),
            escape_formulas=flag("In CSV and TSV, guard text that a spreadsheet would run; true by default."),
        ),
        **{"$schema": text("For editors; rvspec ignores it.")},
    )
    items = {"type": ["number", "string", "boolean"]}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "rvspec",
        **top,
        "if": {"required": ["tables"]},
        "then": {"not": {"type": "object", "anyOf": [{"required": [key]} for key in table]}},
        "else": {"required": list(table)},
        "$defs": {
            "list": either("A list, or a column of a data file.", list_of(items, ""), _DATA_FILE),
            "one_kind": {"oneOf": [{"required": [kind]} for kind in kinds()]},
            "distribution": _distribution("One kind, and any modifiers."),
            "weighted": _distribution("A part of a mixture.", "weight", weight=number("Its share, on any scale.")),
            "column": _distribution("One kind, any modifiers, and how to write it.", **COLUMN_OPTIONS),
            **{f"kind.{kind}": schema for kind, schema in kinds().items()},
        },
    }


def schema_text() -> str:
    return json.dumps(spec_schema(), indent=1) + "\n"
