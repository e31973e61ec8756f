"""The first rows of a run, step by step."""

from collections.abc import Iterator

from rvspec.engine.run import Run
from rvspec.numerics.arrays import quiet
from rvspec.samplers.trace import Trace

USUAL_ROWS = 5


def trace_rows(run: Run, rows: int | None) -> Iterator[str]:
    """Without `rows`: a few, or as many as a replay's uniforms last for. A row that fails is shown up to there."""
    trace, given = Trace(), len(run.model.generator.settings.get("uniforms", ()))
    for table in run.model.tables.values():
        draw = quiet(run.drawer(table, trace))
        for row in range(min(table.rows, given or USUAL_ROWS) if rows is None else rows):
            if rows is None and given and trace.uniforms == given:
                return
            try:
                with trace.within(f"{table.name}, row {row}"):
                    draw(range(row, row + 1))
            finally:
                lines, trace.lines = trace.lines, []
                yield from lines
