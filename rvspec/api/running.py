"""Starting a run of a loaded spec, and writing it out. The Python API and the command both use these."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rvspec.api.arguments import row_choice, whole
from rvspec.api.loading import Loaded, reporting
from rvspec.api.plan import plan_data
from rvspec.model.faults import listing
from rvspec.model.output import FORMATS
from rvspec.spec.document import as_json

if TYPE_CHECKING:
    from rvspec.engine.run import Run
    from rvspec.output.dataset import Receipt


def start_run(
    loaded: Loaded, rows: Any, seed: Any, workers: Any, scenario: Any = None, replication: Any = None
) -> "Run":
    from rvspec.engine.run import Run
    from rvspec.engine.selection import Selection

    selection = Selection(row_choice(rows), whole("scenario", scenario), whole("replication", replication))
    with reporting(loaded.document):
        return Run(loaded.study, whole("seed", seed), selection, whole("workers", workers, least=1))


def write_run(
    loaded: Loaded, run: "Run", out: Path, format: str | None, progress: Callable[[int], None] | None = None
) -> "Receipt":
    if format is not None and format not in FORMATS:
        raise ValueError(f"format must be {listing(FORMATS, 'or')}, but is {format!r}")
    from rvspec.output.dataset import write_dataset

    rows = run.selection.rows
    overrides = {
        "rows": [rows.start, rows.stop] if isinstance(rows, range) else rows,
        "parameters": as_json(dict(loaded.overrides)),
    }
    facts = {
        "spec": as_json(loaded.document.root),
        "overrides": overrides,
        "plan": plan_data(loaded, with_moments=False),
    }
    with reporting(loaded.document):
        return write_dataset(run, out, format or loaded.model.output.format, facts, progress)
