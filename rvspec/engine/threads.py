"""Work on several threads, with results in order and only a few held at once."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import lru_cache, partial
from itertools import chain, islice
from typing import Generic, TypeVar

from rvspec.numerics.arrays import quiet

T = TypeVar("T")
R = TypeVar("R")


def available_workers() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_order(work: Callable[[T], R], items: Iterator[T], workers: int) -> Iterator[R]:
    """So the first item that fails is the one reported, however the threads ran. The caller is one of the workers."""
    items = iter(partial(quiet(next), items, None), None)
    first = list(islice(items, 1 if workers == 1 else 2))
    if len(first) < 2:
        yield from map(work, chain(first, items))
        return
    pool = _helpers(workers - 1, os.getpid())
    tasks = (_Task(pool, partial(work, item)) for item in chain(first, items))
    waiting: deque[_Task[R]] = deque()
    try:
        while True:
            waiting.extend(islice(tasks, 2 * workers + 1 - len(waiting)))
            if not waiting:
                return
            if waiting[0].future.done() or not any(task.take_over() for task in waiting):
                yield waiting.popleft().future.result()
    finally:
        wait([task.future for task in waiting if not task.future.cancel()])


@lru_cache(maxsize=1)
def _helpers(count: int, process: int) -> ThreadPoolExecutor:
    """Kept between runs, since a new thread takes milliseconds to find an idle core. A forked process needs its own."""
    return ThreadPoolExecutor(count, thread_name_prefix="rvspec")


class _Task(Generic[R]):
    def __init__(self, pool: ThreadPoolExecutor, work: Callable[[], R]) -> None:
        self._work, self.future = work, pool.submit(work)

    def take_over(self) -> bool:
        """Does it on this thread, unless another has begun it."""
        if not self.future.cancel():
            return False
        self.future = Future()
        try:
            self.future.set_result(self._work())
        except Exception as error:
            self.future.set_exception(error)
        return True
