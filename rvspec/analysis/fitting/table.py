"""A one-table spec for a frame of observations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from rvspec.analysis.fitting.columns import FittedColumn, Unfittable, fit_column
from rvspec.analysis.fitting.copulas import correlate_options
from rvspec.analysis.fitting.starts import can_be_fitted
from rvspec.analysis.fitting.writing import spec_text
from rvspec.analysis.reading import UNTITLED, find_title, no_such_column, titles_of
from rvspec.model.expressions.functions import CONSTANTS
from rvspec.model.family import Family
from rvspec.model.faults import Fault, suggestion
from rvspec.model.registry import all_families


@dataclass(frozen=True)
class FittedTable:
    source: str
    text: str
    columns: list[FittedColumn]
    correlate: dict[str, Any] | None
    warnings: list[tuple[str, str]]  # codes and messages


def families_named(names: Sequence[str]) -> list[type[Family]]:
    known = all_families()
    for name in names:
        if name not in known:
            raise ValueError(f'there is no family "{name}"{suggestion(name, known, "rvspec list shows them")}')
        if not can_be_fitted(known[name]):
            raise ValueError(f"{name} cannot be fitted, since it takes a list or several whole numbers")
    return [known[name] for name in dict.fromkeys(names)]


def fit_table(
    frame: pl.DataFrame,
    source: str,
    wanted: Sequence[str],
    families: Sequence[type[Family]],
    is_valid: Callable[[str], bool],
) -> FittedTable:
    titles = list(dict.fromkeys(_title(frame, name) for name in wanted)) or titles_of(frame)
    columns, warnings, refused = [], [], []
    for title in titles:
        name = (wanted[0] if wanted else "x") if title == UNTITLED else title
        if name in ("row", *CONSTANTS):
            name += "_"
            warnings.append(("name", f'"{title}" has a meaning of its own in expressions, so the column is "{name}"'))
        try:
            columns.append(fit_column(frame, title, name, families))
            warnings += columns[-1].warnings
        except Unfittable as fault:
            refused.append(fault)
            warnings.append((fault.code, f"{fault.message}, so it is left out"))
    if refused and (wanted or not columns):
        raise Fault(refused[0].code, "; ".join(fault.message for fault in refused))
    if not columns:
        raise Fault("empty", "there are no columns")

    def text(correlate: dict[str, Any] | None) -> str:
        return spec_text(source, frame.height, {c.name: (c.comment, c.node) for c in columns}, correlate)

    correlate = next((option for option in correlate_options(columns) if is_valid(text(option))), None)
    return FittedTable(source, text(correlate), columns, correlate, warnings)


def _title(frame: pl.DataFrame, name: str) -> str:
    title = find_title(frame, name)
    if title is None:
        raise no_such_column(frame, name)
    return title
