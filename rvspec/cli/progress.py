"""Showing that work is going on: a bar on a terminal, and a note when kernels must be compiled."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rvspec.cli.common import say


@contextmanager
def progress_bar(name: str, rows: int) -> Iterator[Callable[[int], None] | None]:
    from rvspec.compiled.jit import on_first_compile

    with on_first_compile(lambda: say("Compiling kernels; they are kept for later runs.")):
        if not sys.stderr.isatty():
            yield None
            return
        from rich import progress
        from rich.console import Console

        columns = (
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TextColumn("{task.completed:,} of {task.total:,} rows"),
            progress.TimeRemainingColumn(),
        )
        with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(name, total=rows)
            yield lambda done: bar.advance(task, done)
