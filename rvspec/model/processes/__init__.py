"""Stochastic processes: laws of whole paths."""
