"""Which part of a study to make."""

from typing import NamedTuple


class Selection(NamedTuple):
    """What the user asked for. `rows` counts paths in a table with a process, and leaves child tables alone."""

    rows: int | range | None = None
    scenario: int | None = None
    replication: int | None = None

    @property
    def suffix(self) -> str:
        """What a partial run adds to the name of its folder."""
        chosen = {"scenario": self.scenario, "replication": self.replication}
        rows = f".rows-{self.rows.start}-{self.rows.stop}" if isinstance(self.rows, range) else ""
        return "".join(f".{name}-{number}" for name, number in chosen.items() if number is not None) + rows


class Span(NamedTuple):
    """In each of some replications, some units: rows or paths of the table's furthest ancestor."""

    scenario: int
    replications: range
    units: range


# Consecutive rows of a table, which can be made alone.
Part = tuple[Span, ...]
