"""Work on several threads, with results in order and only a few held at once."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from itertools import chain, islice
from typing import TypeVar

from rvspec.numerics.arrays import quiet

T = TypeVar("T")
R = TypeVar("R")


def available_workers() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_order(work: Callable[[T], R], items: Iterator[T], workers: int) -> Iterator[R]:
    """So the first item that fails is the one reported, however the threads ran."""
    items = iter(partial(quiet(next), items, None), None)
    first = list(islice(items, 1 if workers == 1 else 2))
    if len(first) < 2:
        yield from map(work, chain(first, items))
        return
    pool = ThreadPoolExecutor(workers, thread_name_prefix="rvspec")
    waiting: deque[Future[R]] = deque()
    try:
        for item in chain(first, items):
            waiting.append(pool.submit(work, item))
            if len(waiting) > 2 * workers:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
