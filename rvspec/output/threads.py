"""Pieces written by this process."""

import copy
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait

from rvspec.engine.run import Run
from rvspec.output.manifest import DataFile
from rvspec.output.pieces import Piece
from rvspec.output.writers import Progress


def on_threads(
    run: Run, pieces: Sequence[Piece], write: Callable[[Run, Piece, Progress], list[DataFile]], progress: Progress
) -> list[list[DataFile]]:
    """Many pieces get a thread each; a few take turns, and share the threads by blocks."""
    side_by_side = run.workers if len(pieces) >= 4 * run.workers else 1
    run, stopping = copy.copy(run), threading.Event()
    run.workers //= side_by_side

    def advance(rows: int) -> None:
        if stopping.is_set():
            raise CancelledError
        progress(rows)

    # The calling thread only waits, so Ctrl-C reaches it at once and never inside a writer.
    pool = ThreadPoolExecutor(side_by_side, thread_name_prefix="rvspec-writer")
    try:
        return list(map(_awaited, [pool.submit(write, run, piece, advance) for piece in pieces]))
    finally:
        stopping.set()
        pool.shutdown(cancel_futures=True)


def _awaited(future: Future[list[DataFile]]) -> list[DataFile]:
    while not future.done():
        wait([future], timeout=0.2)  # on Windows, Ctrl-C cannot interrupt a wait
    return future.result()
