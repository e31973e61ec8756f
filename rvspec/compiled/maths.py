"""log, exp, sine and cosine as polynomials, good to 2 ulp. Calls to the C library would not vectorise."""

import math

import numpy as np

from rvspec.compiled.jit import bits_of, choose, float_of, fma, horner, inline
from rvspec.numerics import special

_LN2 = math.log(2)
_LN2_HIGH = math.ldexp(math.floor(math.ldexp(_LN2, 32)), -32)  # its multiples by an exponent are exact
_LN2_LOW = 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_TWO_PI_LOW = 2.4492935982947064e-16

_ATANH = tuple(2 / (2 * j + 1) for j in range(1, 11))
_EXP = tuple(1 / math.factorial(j) for j in range(2, 14))
_SIN = tuple((-1) ** j / math.factorial(2 * j + 1) for j in range(1, 9))
_COS = tuple((-1) ** j / math.factorial(2 * j) for j in range(1, 9))
_DEVIANCE = tuple(1 / j for j in range(3, 21, 2))
with np.errstate(all="ignore"):
    _STIRLING_ERRORS = np.nan_to_num(special.stirling_error(np.arange(special.STIRLING_SERIES_FROM + 1.0)), posinf=0)
_STIRLING_SERIES, _STIRLING_FROM = special.STIRLING_SERIES, float(special.STIRLING_SERIES_FROM)


@inline
def _log_scaled(x: float, shift: float) -> float:
    """log(x / 2^shift) for a normal positive x."""
    exponent = (bits_of(x) - _ROOT_HALF) >> 52
    f = float_of(bits_of(x) - (exponent << 52)) - 1
    k = float_of(bits_of(_ROUNDER) + exponent) - _ROUNDER - shift
    s = f / (2 + f)
    # log(1 + f) = 2 atanh(s), arranged so that the leading term is f itself.
    small = s * (f - s * s * horner(s * s, _ATANH))
    return fma(k, _LN2_HIGH, f - fma(k, -_LN2_LOW, small))


@inline
def log(x: float) -> float:
    subnormal = x < 2.0**-1022
    value = _log_scaled(choose(subnormal, x * 2.0**54, x), choose(subnormal, 54.0, 0.0))
    return choose(x > 0, choose(x < np.inf, value, x), choose(x == 0, -np.inf, np.nan))


@inline
def log1p(x: float) -> float:
    whole = 1 + x
    lost = (x - (whole - 1)) / whole
    return log(whole) + choose((whole > 0) & (whole < np.inf), lost, 0.0)


@inline
def _split_exp(x: float) -> tuple[float, float, float]:
    """exp(x) as (1 + rest) times two powers of two, each of which is a normal float."""
    x = choose(x > 710, 710.0, choose(x < -750, -750.0, x))
    rounded = fma(x, 1 / _LN2, _ROUNDER)
    k, power = rounded - _ROUNDER, bits_of(rounded) - bits_of(_ROUNDER)
    r = fma(k, -_LN2_LOW, fma(k, -_LN2_HIGH, x))
    half = power >> 1
    return (fma(r * r, horner(r, _EXP), r), float_of((half + 1023) << 52), float_of((power - half + 1023) << 52))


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
    series = excess * v + 2 * k * v * v * v * horner(v * v, _DEVIANCE)
    deviance = choose(abs(v) < 0.1, series, k * log(k / mean) - excess)
    inverse = 1 / k
    tabled = _STIRLING_ERRORS[np.uint32(choose((k > 0) & (k < _STIRLING_FROM), k, 0.0))]
    stirling = choose(k < _STIRLING_FROM, tabled, inverse * horner(inverse * inverse, _STIRLING_SERIES))
    return choose(k == 0, -mean, -deviance - stirling), choose(k == 0, 1.0, 2 * math.pi * k)
