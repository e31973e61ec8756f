"""Timing rvspec and a peer in turn, so that both meet the same machine."""

import time
from collections.abc import Callable, Iterable, Sequence

VALUES = 4_000_000


def best_seconds(*contenders: Callable[[], object], rounds: int = 7) -> list[float]:
    """The best time of each, after one call that is not timed."""
    best = [float("inf")] * len(contenders)
    for round_ in range(rounds + 1):
        for number, contender in enumerate(contenders):
            start = time.perf_counter()
            contender()
            if round_:
                best[number] = min(best[number], time.perf_counter() - start)
    return best


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, ready for docs/performance.md."""
    print(f"| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    for row in rows:
        print(f"| {' | '.join(f'{cell:.1f}' if isinstance(cell, float) else str(cell) for cell in row)} |", flush=True)
    print()
