"""Timing rvspec and a peer in turn, so that both meet the same machine."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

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


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float | None  # at its peak; None where the system does not say


def run_python(*arguments: object, status: int = 0, **environment: str) -> Cost:
    """A whole process, which must end with this status."""
    # An installed package has its bytecode, so this one must be allowed to write it.
    inherited = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    command = [sys.executable, *map(str, arguments)]
    # On Linux a child's peak memory starts at its parent's, so a small process stands between the two.
    measured = subprocess.run(
        [sys.executable, __file__, *command], capture_output=True, text=True, check=True, env=inherited | environment
    )
    ended, *cost = json.loads(measured.stdout)
    if ended != status:
        raise SystemExit(f"{' '.join(command)} ended with status {ended}")
    return Cost(*cost)


def _measure(command: Sequence[str]) -> tuple[int, Cost]:
    """Run a command, and return its status and what it cost."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    if not hasattr(os, "wait4"):
        status, seconds = process.wait(), time.perf_counter() - start
        return status, Cost(seconds, seconds, None)
    _, ending, usage = os.wait4(process.pid, 0)
    seconds, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(ending)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return process.returncode, Cost(seconds, usage.ru_utime + usage.ru_stime, round(peak / 1e6))


def run_rvspec(*arguments: object, status: int = 0, **environment: str) -> Cost:
    return run_python("-m", "rvspec", *arguments, status=status, **environment)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, ready for docs/performance.md."""
    print(f"| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    for row in rows:
        print(f"| {' | '.join(map(_cell, row))} |", flush=True)
    print()


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return (
        ""
        if value != value
        else f"{value:,.0f}"
        if value >= 100
        else f"{value:.1f}"
        if value >= 0.1
        else f"{value:.1g}"
    )


if __name__ == "__main__":
    status, cost = _measure(sys.argv[1:])
    print(json.dumps([status, *cost]))
