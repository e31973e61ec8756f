"""Starting a run of a loaded spec. The Python API and the command both use these."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from rvspec.api.arguments import row_choice, whole
from rvspec.api.loading import Loaded, reporting
from rvspec.output.failures import OutputFault
from rvspec.spec.problems import Problem, SpecError

if TYPE_CHECKING:
    from rvspec.engine.run import Run


def start_run(
    loaded: Loaded, rows: Any, seed: Any, workers: Any, scenario: Any = None, replication: Any = None
) -> "Run":
    from rvspec.engine.run import Run
    from rvspec.engine.selection import Selection

    selection = Selection(row_choice(rows), whole("scenario", scenario), whole("replication", replication))
    with reporting(loaded.document):
        return Run(loaded.study, whole("seed", seed), selection, whole("workers", workers, least=1))


@contextmanager
def reporting_output(file: str) -> Iterator[None]:
    """Like `reporting`, for trouble that has no line in the spec."""
    try:
        yield
    except OutputFault as fault:
        raise SpecError([Problem(file, None, None, "error", fault.code, "", fault.message)]) from None


class Watcher:
    """Is told how a run is going. This one tells nobody."""

    def note(self, message: str) -> None:
        """Something that the user may want to know."""

    def begin(self, run: "Run", rows_done: int) -> None:
        """The seed is settled, and rows are about to be drawn."""

    def advance(self, rows: int) -> None:
        """More rows were written. Any thread may call this."""
