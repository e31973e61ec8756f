"""Laws that the user writes down as a density, a mass function, a CDF or a quantile function."""
