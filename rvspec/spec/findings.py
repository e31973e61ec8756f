"""The faults found so far in one spec, so that one mistake does not hide the next."""

from collections.abc import Iterator
from contextlib import contextmanager

from rvspec.model.faults import Fault, Path, located
from rvspec.spec.names import AlreadyReported


class Findings:
    def __init__(self) -> None:
        self.errors: list[Fault] = []
        self.warnings: list[Fault] = []
        self._misshapen: set[Path] = set()

    def add_schema_faults(self, faults: list[Fault]) -> None:
        self.errors += faults
        for fault in faults:
            self._misshapen.update(fault.key[:length] for length in range(len(fault.key) + 1))

    def well_formed(self, path: Path) -> bool:
        """Whether the schema accepted everything at and under this place."""
        return path not in self._misshapen

    @contextmanager
    def collecting(self, path: Path) -> Iterator[None]:
        try:
            with located(path):
                yield
        except Fault as fault:
            self.errors.append(fault)
        except AlreadyReported:
            pass
