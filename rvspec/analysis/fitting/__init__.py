"""A spec for observed data. Start at `table.py`."""
