"""Blocks as Polars frames."""

import numpy as np
import polars as pl

from rvspec.engine.blocks import Block, Values


def series_of(name: str, values: Values) -> pl.Series:
    data, labels, missing = values
    series = pl.Series(name, data) if labels is None else pl.Series(name, labels, pl.String).gather(data)
    if missing is None or not missing.any():
        return series
    return pl.select(pl.when(pl.Series(np.logical_not(missing))).then(series).alias(name)).to_series()


def frame_of(block: Block) -> pl.DataFrame:
    return pl.DataFrame([series_of(name, values) for name, values in block.items()])
