"""Data held in memory, as the frame that a file would give."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from rvspec.model.faults import Fault
from rvspec.spec.tabular.sheets import LINE


def frame_from(data: Any) -> pl.DataFrame:
    """From a Polars or pandas frame, a mapping of columns, or one column, which is then called x."""
    if not isinstance(data, pl.DataFrame):
        named = isinstance(data, Mapping) or hasattr(data, "columns")
        columns = {str(name): data[name] for name in data} if named else {str(getattr(data, "name", "") or "x"): data}
        series = [_series(name, values) for name, values in columns.items()]
        if len(set(map(len, series))) > 1:
            raise Fault("length", "the columns differ in length")
        data = pl.DataFrame(series)
    return data.with_row_index(LINE, 1)


def _series(name: str, values: Any) -> pl.Series:
    if isinstance(values, pl.Series):
        return values.alias(name)
    if hasattr(values, "isna"):
        values = np.ma.array(values.to_numpy(), mask=values.isna().to_numpy())
    array = np.ma.asarray(values if hasattr(values, "dtype") else np.array(values, object))
    if array.ndim != 1:
        raise ValueError(f"a column must be a list of values, but {name} has {array.ndim} dimensions")
    if array.dtype.kind in "biufM":
        series = pl.Series(name, array.data)
    else:
        series = pl.Series(name, [None if item is None else str(item) for item in array.data.tolist()], pl.String)
    return series.scatter(np.flatnonzero(np.ma.getmaskarray(array)), None)
