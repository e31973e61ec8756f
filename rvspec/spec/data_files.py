"""Lists that a spec reads from data files."""

from pathlib import Path as FilePath
from typing import Any

from rvspec.model.faults import Fault, Path, fault_at, located
from rvspec.numerics.arrays import Array


class DataFiles:
    """Reads each file once, and remembers which were read."""

    def __init__(self, folder: FilePath, warnings: list[Fault]) -> None:
        self.folder, self.warnings = folder, warnings
        self.paths: dict[str, FilePath] = {}
        self._sheets: dict[tuple[Any, ...], Any] = {}

    def read(
        self, references: dict[str, dict[str, Any]], path: Path, labels_in: str | None
    ) -> dict[str, Array | list[str]]:
        """The lists of one mapping, by their keys. Only the key `labels_in` may hold text."""
        if not references:
            return {}
        # Polars takes a tenth of a second to import, so specs without data files do without it.
        from rvspec.spec.tabular.columns import read_together
        from rvspec.spec.tabular.sheets import open_sheet

        by_sheet: dict[tuple[Any, ...], dict[str, dict[str, Any]]] = {}
        for key, reference in references.items():
            name = reference["file"]
            options = {option: reference.get(option) for option in ("sheet", "encoding", "separator")}
            identity = (name, *options.values())
            if identity not in self._sheets:
                self.paths[name] = self.folder / name
                with located((*path, key, "file")):
                    self._sheets[identity] = open_sheet(self.paths[name], name, **options)
            by_sheet.setdefault(identity, {})[key] = reference

        lists: dict[str, Array | list[str]] = {}
        for identity, together in by_sheet.items():
            with located(path):
                found, skipped = read_together(self._sheets[identity], together, labels_in)
            lists |= found
            if skipped:
                message = f"skipped {skipped:,} empty cell{'s' * (skipped > 1)} in {identity[0]}"
                self.warnings.append(fault_at((*path, next(iter(together))), "empty-cells", message))
        return lists
