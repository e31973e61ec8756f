"""Blocks as Polars frames."""

import numpy as np
import polars as pl

from rvspec.engine.blocks import Block, Values


def series_of(name: str, values: Values) -> pl.Series:
    data, labels, missing = values
    series = pl.Series(data) if labels is None else pl.Series(labels, dtype=pl.String).gather(data)
    if missing is not None and missing.any():
        series = pl.select(pl.when(pl.Series(np.logical_not(missing))).then(series)).to_series()
    return series.alias(name)  # last, since Polars takes a name such as ^a$ for a pattern


def frame_of(block: Block) -> pl.DataFrame:
    return pl.DataFrame([series_of(name, values) for name, values in block.items()])
