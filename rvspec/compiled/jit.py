"""Decorators for kernels.

A kernel is a loop over arrays with no branch that the compiler cannot turn into a select. It never
uses `fastmath`, so it gives the same bits on every CPU.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from rvspec.compiled.cache import cache_folder

F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS = {"nogil": True, "error_model": "numpy"}


def kernel(function: F) -> F:
    """Compiled on its first call, and kept on disk."""
    folder, users_folder = cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")  # Numba reads it while decorating
    try:
        return cast(F, numba.njit(cache=folder is not None, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = users_folder


def inline(function: F) -> F:
    """A scalar function for kernels to call."""
    return cast(F, numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


@contextmanager
def on_first_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once if some kernel turns out not to be in the cache."""
    waiting = [notify]
    listener = type(
        "Listener", (event.Listener,), {"on_start": lambda *_: waiting and waiting.pop()(), "on_end": lambda *_: None}
    )
    with event.install_listener("numba:compile", listener()):
        yield
