"""Testing data against a spec. Start at `study.py`."""
