"""The objects that `rvspec` exports. Numba and Polars load only when something is drawn or written."""
