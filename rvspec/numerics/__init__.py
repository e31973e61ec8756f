"""Numerical tools that know nothing of distributions by name: roots, integrals and tables."""
