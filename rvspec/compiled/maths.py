"""log, exp, sine and cosine as polynomials, good to 2 ulp. Calls to the C library would not vectorise."""

import math
from fractions import Fraction

import numpy as np

from rvspec.compiled.jit import inline
from rvspec.compiled.primitives import bits_of, choose, float_of, fma, horner, nth
from rvspec.numerics import special
from rvspec.numerics.series import economised

_LN2 = math.log(2)
_LN2_HIGH = math.ldexp(math.floor(math.ldexp(_LN2, 32)), -32)  # its multiples by an exponent are exact
_LN2_LOW = 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_TWO_PI_LOW = 2.4492935982947064e-16

_LEAST_NORMAL = 2.0**-1022

# Taylor series past their leading terms, each over the range that its argument is reduced to.
_ATANH = economised((Fraction(2, 2 * j + 1) for j in range(1, 12)), 0, 0.0295, 7)
_EXP = economised((Fraction(1, math.factorial(j)) for j in range(2, 15)), -0.3466, 0.3466, 11)
_SIN = economised((Fraction((-1) ** j, math.factorial(2 * j + 1)) for j in range(1, 10)), 0, 0.617, 6)
_COS = economised((Fraction((-1) ** j, math.factorial(2 * j)) for j in range(1, 10)), 0, 0.617, 7)
_DEVIANCE = economised((Fraction(1, j) for j in range(3, 21, 2)), 0, 0.01, 6)
_STIRLING_SERIES, _STIRLING_FROM = special.STIRLING_SERIES, special.STIRLING_SERIES_FROM
_STIRLING_ERRORS = (0.0, *special.stirling_error(range(1, _STIRLING_FROM)).tolist())


@inline
def _log_scaled(x: float, rounder: float) -> float:
    """log(x / 2^(rounder - _ROUNDER)) for a normal positive x."""
    exponent = (bits_of(x) - _ROOT_HALF) >> 52
    f = float_of(bits_of(x) - (exponent << 52)) - 1
    k = float_of(bits_of(_ROUNDER) + exponent) - rounder
    s = f / (2 + f)
    # log(1 + f) = 2 atanh(s), arranged so that the leading term is f itself.
    small = fma(s, fma(-(s * s), horner(s * s, _ATANH), f), k * -_LN2_LOW)
    return fma(k, _LN2_HIGH, f - small)


@inline
def is_ordinary(x: float) -> bool:
    return (x >= _LEAST_NORMAL) & (x < np.inf)


@inline
def ordinary_log(x: float) -> float:
    """`log` at half the cost, where x is known to be ordinary, as a uniform is."""
    return _log_scaled(x, _ROUNDER)


@inline
def log(x: float) -> float:
    subnormal = x < _LEAST_NORMAL
    value = _log_scaled(choose(subnormal, x * 2.0**54, x), choose(subnormal, _ROUNDER + 54, _ROUNDER))
    return choose(x > 0, choose(x < np.inf, value, x), choose(x == 0, -np.inf, np.nan))


@inline
def log1p(x: float) -> float:
    whole = 1 + x
    lost = (x - (whole - 1)) / whole
    return log(whole) + choose((whole > 0) & (whole < np.inf), lost, 0.0)


@inline
def _reduced_exp(x: float) -> tuple[float, int]:
    """exp(x) as (1 + rest) 2^power."""
    rounded = fma(x, 1 / _LN2, _ROUNDER)
    k = rounded - _ROUNDER
    r = fma(k, -_LN2_LOW, fma(k, -_LN2_HIGH, x))
    return fma(r * r, horner(r, _EXP), r), bits_of(rounded) - bits_of(_ROUNDER)


@inline
def _split_exp(x: float) -> tuple[float, float, float]:
    """The same for any x, with two powers of two, each of which is a normal float."""
    rest, power = _reduced_exp(choose(x > 710, 710.0, choose(x < -750, -750.0, x)))
    half = power >> 1
    return rest, float_of((half + 1023) << 52), float_of((power - half + 1023) << 52)


@inline
def is_moderate(x: float) -> bool:
    return abs(x) < 700


@inline
def moderate_exp(x: float) -> float:
    """`exp`, for less, where x is known to be moderate."""
    rest, power = _reduced_exp(x)
    return float_of(bits_of(1 + rest) + (power << 52))


@inline
def exp(x: float) -> float:
    rest, first, second = _split_exp(x)
    return (1 + rest) * first * second


@inline
def expm1(x: float) -> float:
    rest, first, second = _split_exp(x)
    power = first * second
    return choose(x > 700, (1 + rest) * first * second, fma(rest, power, power - 1))


@inline
def sincos_turns(turns: float) -> tuple[float, float]:
    """The sine and cosine of 2 pi turns. Whole quarter turns come off exactly."""
    rounded = fma(turns, 4.0, _ROUNDER)
    quarter, rest = bits_of(rounded), fma(rounded - _ROUNDER, -0.25, turns)
    r = fma(rest, 2 * math.pi, rest * _TWO_PI_LOW)
    sine, cosine = fma(r * r * r, horner(r * r, _SIN), r), fma(r * r, horner(r * r, _COS), 1.0)
    odd = (quarter & 1) != 0
    sine, cosine = choose(odd, cosine, sine), choose(odd, -sine, cosine)
    opposite = (quarter & 2) != 0
    return choose(opposite, -sine, sine), choose(opposite, -cosine, cosine)


@inline
def log_poisson_term(k: float, mean: float, excess: float) -> tuple[float, float]:
    """log(mean^k exp(-mean) / k!) as a - log(b) / 2, for a whole k, where `excess` is k - mean.

    It is Loader's form, as in `numerics.special.log_poisson`. Several terms can share one log of their b's.
    """
    v = excess / (k + mean)
    series = v * fma(2 * k * (v * v), horner(v * v, _DEVIANCE), excess)
    ratio = k / mean
    deviance = choose(abs(v) < 0.1, series, choose(ratio < np.inf, fma(k, ordinary_log(ratio), -excess), np.inf))
    inverse = 1 / k
    stirling = nth(_STIRLING_ERRORS, k, inverse * horner(inverse * inverse, _STIRLING_SERIES))
    return choose(k == 0, -mean, -deviance - stirling), choose(k == 0, 1.0, 2 * math.pi * k)
