"""Samplers of whole paths, which give their rows a chunk at a time."""

from rvspec.samplers.processes import chains, gaussian, hawkes, linear, poisson, walks  # noqa: F401
