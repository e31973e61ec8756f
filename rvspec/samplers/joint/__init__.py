"""Samplers that give several columns at once."""

from rvspec.samplers.joint import copulas, elliptical, ordered, sampled, simplex  # noqa: F401
