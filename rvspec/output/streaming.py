"""A series of frames into one Parquet or Arrow file, without holding them all.

This is the only use of `register_io_source`, which Polars marks as unstable.
"""

from collections.abc import Callable, Iterator
from typing import Any

import polars as pl
from polars.io.plugins import register_io_source


def sink(frames: Iterator[pl.DataFrame], write: Callable[[pl.LazyFrame], Any]) -> None:
    first = next(frames)
    failures: list[BaseException] = []

    def source(*_: Any) -> Iterator[pl.DataFrame]:
        # Polars would turn an exception into text of its own, so it is kept and raised afterwards.
        try:
            yield first
            yield from frames
        except Exception as failure:
            failures.append(failure)

    write(register_io_source(source, schema=first.schema))
    if failures:
        raise failures[0]
