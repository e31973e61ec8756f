"""Notices on what is legal in a spec's text, but is seldom read as its author meant."""

import re
from collections.abc import Collection, Iterator
from typing import Any

from rvspec.diagnostics.faults import Fault, Path, fault_at
from rvspec.expressions.parser import parse
from rvspec.model.custom.build import VARIABLES

_QUOTED = re.compile(r"""'[^']*'|"[^"]*"|`[^`]*`""")
_YEAR, _MONTH, _DAY = r"(?:1[89]|2[01])\d\d", r"(?:0?[1-9]|1[0-2])", r"(?:0?[1-9]|[12]\d|3[01])"
_DATE = re.compile(
    rf"""(?<![\w.])(?:
        {_YEAR}-{_MONTH}-{_DAY} | {_DAY}-{_DAY}-{_YEAR} | {_DAY}/{_DAY}/{_YEAR} | {_YEAR}-0[1-9]
      | {_YEAR}/(?:0[1-9]/{_DAY}|{_MONTH}/0[1-9])  # 2000/12/30 may well be a yearly amount, by the day
    )(?![\w.])""",
    re.VERBOSE,
)
_COMPARED_DATE = re.compile(rf"(?<=[<>=])\s*{_YEAR}/{_MONTH}/{_DAY}(?![\w.])")
_RANGE = re.compile(r"(\d+(?:\.\d+)?) ?- ?(\d+(?:\.\d+)?)")
_CODE = re.compile(r"\d+(?:-\d+){2,}|(?:19|20)\d\d-\d\d")  # such as 555-010-99, or the season 2024-25
_SCORE = re.compile(r"\d+-\d+")


def dates_as_arithmetic(text: str, path: Path) -> Iterator[Fault]:
    """Yield a notice if an expression holds what looks like a date."""
    unquoted = _QUOTED.sub("''", text)
    if found := _DATE.search(unquoted) or _COMPARED_DATE.search(unquoted):
        date = found[0].strip()
        message = (
            f"{date} is read as a {'division' if '/' in date else 'subtraction'}, since it has no quotes; "
            f"write a date as '2026-01-31', to compare it with a column that has a clock, or '{date}' for a label"
        )
        yield fault_at(path, "date-as-arithmetic", message)


def different_clocks(path: Path) -> Fault:
    """Return the notice for an expression that sets times on different clocks against each other."""
    message = (
        "this takes times on different clocks as plain numbers, each counted from its own start in its own unit; "
        "give the columns the same clock"
    )
    return fault_at(path, "different-clocks", message)


def label_as_subtraction(text: str, path: Path, in_list: bool) -> Iterator[Fault]:
    """Yield a notice if a value that could have been text is a subtraction that looks like a range or a code."""
    ends = _RANGE.fullmatch(text)
    rises = ends is not None and float(ends[1]) < float(ends[2])
    # Alone, 10-1 is likelier to be arithmetic than a score.
    if (rises or _CODE.fullmatch(text) or (in_list and _SCORE.fullmatch(text))) and not _DATE.fullmatch(text):
        fix = "put every item of the list in quotes" if in_list else f"write \"'{text}'\""
        yield fault_at(path, "label-as-arithmetic", f"{text} is read as a subtraction; for a label, {fix}")


def hidden_index(node: Any, path: Path) -> Iterator[Fault]:
    """Yield a notice if a column with copies reads `index`, where a parameter or a column has that name."""
    if re.search(r"\bindex\b", str(node)):
        message = "index here is your own parameter or column, not the number of the copy; for that, rename yours"
        yield fault_at((*path, "copies"), "hidden-name", message)


def hidden_in_custom(node: Any, path: Path, columns: Collection[str], parameters: Collection[str]) -> Iterator[Fault]:
    """Yield a notice for each formula of a `custom` law, at any depth, whose variable hides a column or a parameter."""
    if isinstance(node, dict):
        for key, variable in VARIABLES.items() if path[-1] == "custom" else ():
            is_hiding = "variable" not in node and (variable in columns or variable in parameters)
            if isinstance(node.get(key), str) and is_hiding:
                hidden = "column" if variable in columns else "parameter"
                yield from hidden_by_variable(node[key], (*path, key), variable, hidden)
        for key, inner in node.items():
            yield from hidden_in_custom(inner, (*path, key), columns, parameters)
    elif isinstance(node, list) and path[-1] in ("mixture", "convolution"):
        for index, inner in enumerate(node):
            yield from hidden_in_custom(inner, (*path, index), columns, parameters)


def hidden_by_variable(text: str, path: Path, variable: str, hidden: str) -> Iterator[Fault]:
    """Yield a notice if a formula's own variable hides a name that it may have meant.

    A formula must use its variable once, so only a second use can have been meant for what that hides. A hazard need
    not use it at all.
    """
    needed = 0 if path[-1] == "hazard" else 1
    if sum(node.name == variable for node in parse(text).nodes) > needed:
        fix = f"add variable: s, and write s for the {path[-1]}'s own" if path[-2] == "custom" else "rename it"
        message = (
            f"every {variable} here is the {path[-1]}'s own variable, which hides the {hidden} {variable}; "
            f"to use that {hidden}, {fix}"
        )
        yield fault_at(path, "hidden-name", message)
