"""Keeping text from being run as a formula when a spreadsheet opens a CSV or TSV file."""

import re
from collections.abc import Sequence

_STARTS_A_FORMULA = re.compile(r"[\t\r]|\s*[-=+@]")
_HARMLESS = re.compile(r"-+|[-+][\d .,]*(?:[eE][-+]?\d+)?%?")


def guarded(texts: Sequence[str]) -> list[str]:
    return [f"'{text}" if _STARTS_A_FORMULA.match(text) and not _HARMLESS.fullmatch(text) else text for text in texts]
