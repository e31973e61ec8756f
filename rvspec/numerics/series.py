"""Shorter polynomials for the same precision."""

from collections.abc import Iterable
from fractions import Fraction
from math import comb


def economised(series: Iterable[Fraction], low: float, high: float, terms: int) -> tuple[float, ...]:
    """Lanczos's economisation of a power series on [low, high], lowest power first.

    Each extra term is traded for the Chebyshev polynomial that leads with it. Fractions make that the same everywhere.
    """
    kept, start, width = list(series), Fraction(low), Fraction(high) - Fraction(low)
    while len(kept) > terms:
        chebyshev = _chebyshev(len(kept) - 1, start, width)
        share = kept.pop() / chebyshev.pop()
        kept = [own - share * theirs for own, theirs in zip(kept, chebyshev, strict=True)]
    return tuple(map(float, kept))


def _chebyshev(n: int, start: Fraction, width: Fraction) -> list[Fraction]:
    """T_n of the interval, in powers of x."""
    shifted = [Fraction((-1) ** (n - k) * n * comb(n + k, 2 * k) * 4**k, n + k) / width**k for k in range(n + 1)]
    return [
        sum(shifted[k] * comb(k, j) * (-start) ** (k - j) for k in range(j, n + 1)) + Fraction() for j in range(n + 1)
    ]
