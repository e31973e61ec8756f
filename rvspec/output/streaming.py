"""Frames into files too large to hold.

This is the only use of `register_io_source`, which Polars marks as unstable.
"""

import threading
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

import polars as pl
from polars.io.plugins import register_io_source


def sink(frames: Iterator[pl.DataFrame], write: Callable[[pl.LazyFrame], Any]) -> None:
    first, second = next(frames), next(frames, None)
    if second is None:
        write(first.lazy())
        return
    frames = chain((first, second), frames)
    failures: list[BaseException] = []
    pulling, ended = threading.Lock(), False

    def pull() -> pl.DataFrame | None:
        with pulling:
            try:
                return None if ended else next(frames, None)
            except BaseException as failure:
                failures.append(failure)
                raise

    def source(*_: Any) -> Iterator[pl.DataFrame]:
        while (frame := pull()) is not None:
            yield frame

    try:
        write(register_io_source(source, schema=first.schema))
    except Exception:
        if not failures:
            raise
    finally:
        with pulling:  # after a failure, Polars may still be asking for frames on a thread of its own
            ended = True
    if failures:
        raise failures[0]  # as it was, not as the text that Polars makes of it
