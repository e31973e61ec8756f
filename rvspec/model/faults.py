"""What the mathematics raises when it is given something impossible, and the wording it shares."""

import difflib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

import numpy as np

from rvspec.numerics.arrays import Numbers, pick

Path: TypeAlias = tuple[str | int, ...]


class Fault(Exception):
    """A user's mistake. It learns its place in the spec and its row as it travels outward."""

    def __init__(self, code: str, message: str, key: Path = (), index: int | None = None) -> None:
        super().__init__(message)
        self.code = code
        self.message = message
        self.key = key  # within the distribution at fault
        self.index = index  # within the arrays at hand
        self.path: Path | None = None
        self.row: int | None = None  # as a position in its block
        self.where = ""  # that row, in words
        self.scenario = ""


def fault_at(path: Path, code: str, message: str) -> Fault:
    """A fault that knows its place from the start."""
    fault = Fault(code, message)
    fault.path = path
    return fault


@contextmanager
def located(path: Path | None, row_at: Callable[[int], int] | None = None) -> Iterator[None]:
    """Give a fault its path and its row, unless something nearer to it already has."""
    try:
        yield
    except Fault as fault:
        locate(fault, path, row_at)
        raise


def locate(fault: Fault, path: Path | None, row_at: Callable[[int], int] | None) -> None:
    if fault.path is None and path is not None:
        fault.path = path + fault.key
    if fault.row is None and fault.index is not None and row_at is not None:
        fault.row = row_at(fault.index)


def require(holds: Numbers, code: str, message: str, key: Path = (), /, **values: Numbers) -> None:
    """Raise at the first row where `holds` is false, with that row's `values` written into `message`."""
    if np.all(holds):
        return
    index = int(np.argmin(holds)) if np.ndim(holds) else None
    for name, value in values.items():
        message = message.replace(f"{{{name}}}", show(pick(value, index)))
    raise Fault(code, message, key, index)


def show(number: Numbers, digits: int = 12) -> str:
    if isinstance(number, int | np.integer):
        return str(number)
    return f"{float(number) + 0.0:.{digits}g}"


def listing(words: Iterable[str], joiner: str = "and", most: int = 12) -> str:
    words = list(words)
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return f"{', '.join(words[:-1])} {joiner} {words[-1]}" if len(words) > 1 else "".join(words)


def quoted(words: Iterable[str], joiner: str = "and") -> str:
    return listing((f'"{word}"' for word in words), joiner)


def suggestion(word: str, known: Iterable[str], otherwise: str = "") -> str:
    """The end of a message about an unknown word: its nearest known spelling, or `otherwise`."""
    by_lower_case = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.65)
    if close:
        return f'; did you mean "{by_lower_case[close[0]]}"?'
    return f"; {otherwise}" if otherwise else ""
