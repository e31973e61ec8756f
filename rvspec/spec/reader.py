"""The second layer of validation: from a document to a model, collecting every mistake of meaning."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from rvspec.model.facts import Request
from rvspec.model.faults import Fault, Path, show
from rvspec.model.generators import require_seed
from rvspec.model.law import fixed_whole
from rvspec.model.lists import require_each
from rvspec.model.tables import Generator, Model, Output, Table
from rvspec.spec.columns import read_columns
from rvspec.spec.data_files import DataFiles
from rvspec.spec.distributions import Builder
from rvspec.spec.document import Document
from rvspec.spec.expansion import check_expansion
from rvspec.spec.findings import Findings
from rvspec.spec.lists import read_lists
from rvspec.spec.names import Names
from rvspec.spec.parameters import read_parameters
from rvspec.spec.schema_check import schema_faults

ONLY_TABLE = "data"
_UNSAFE_IN_A_FILE_NAME = re.compile(
    r'[\x00-\x1f<>:"/\\|?*]|^[. ]|[. ]$|^$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)', re.IGNORECASE
)


def read_model(document: Document, overrides: Mapping[str, Any], findings: Findings) -> Model | None:
    """As much of the model as is valid; None if the spec is too broken to look further."""
    findings.add_schema_faults(schema_faults(document.root))
    if not isinstance(document.root, dict) or any(fault.code == "version" for fault in findings.errors):
        return None
    return _Reader(document, findings).model(overrides)


class _Reader:
    def __init__(self, document: Document, findings: Findings) -> None:
        self.document, self.root, self.findings = document, document.root, findings
        self.files = DataFiles(document.folder, findings.warnings)

    def valid(self, key: str, default: Any = None) -> Any:
        return self.root.get(key, default) if self.findings.well_formed((key,)) else default

    def model(self, overrides: Mapping[str, Any]) -> Model | None:
        written = _mapping(self.root.get("define"))
        errors = len(self.findings.errors)
        with self.findings.collecting(()):
            check_expansion(self.root, written)
        if len(self.findings.errors) > errors:
            return None
        parameters = read_parameters(_mapping(self.root.get("parameters")), overrides, self.findings)
        definitions = {
            name: node if self.findings.well_formed(("define", name)) else None for name, node in written.items()
        }

        nodes: dict[str, tuple[Path, Any]] = {
            name: (("tables", name), node) for name, node in _mapping(self.root.get("tables")).items()
        }
        tables: dict[str, Table] = {}
        used, all_columns = set[str](), set[str]()
        for name, (path, node) in (nodes or {ONLY_TABLE: ((), self.root)}).items():
            columns = _mapping(_mapping(node).get("columns"))
            builder = Builder(Names(parameters, columns, has_rows=True), definitions, self.files)
            tables[name] = self.table(name, _mapping(node), path, builder, list(tables))
            used, all_columns = used | builder.used.keys(), all_columns | columns.keys()
        spare = Builder(Names(parameters, all_columns, has_rows=True), definitions, self.files)
        for name in definitions.keys() - used:
            with self.findings.collecting(("define", name)):
                spare.definition(name)

        name = str(self.valid("name", self.document.stem))
        with self.findings.collecting(("name",)):
            _require_file_name(name, "the spec's name")
        generator, seed = self.generator(Names(parameters)), self.valid("seed")
        with self.findings.collecting(("seed",)):
            seed = None if seed is None else int(seed)
            if seed is not None:
                require_seed(generator, seed)
        request = Request(self.valid("method"), self.valid("algorithm"))
        output = Output(**self.valid("output", {}))
        return Model(name, seed, parameters, tables, generator, output, request, self.files.paths)

    def table(self, name: str, node: dict[str, Any], path: Path, builder: Builder, earlier: list[str]) -> Table:
        with self.findings.collecting(path):
            _require_file_name(name, "a table's name")
            if clash := [other for other in earlier if other.lower() == name.lower()]:
                raise Fault("name", f'the tables "{clash[0]}" and "{name}" would share a file on some systems')
        rows = 0
        with self.findings.collecting((*path, "rows")):
            if "rows" in node and self.findings.well_formed((*path, "rows")):
                rows = row_count(Names(builder.names.parameters).value(node["rows"], (*path, "rows")))
        nodes = _mapping(node.get("columns"))
        columns, order = read_columns(nodes, (*path, "columns"), builder, self.findings)
        with self.findings.collecting((*path, "columns")):
            if nodes and len(columns) == len(nodes) and all(column.hidden for column in columns.values()):
                raise Fault("conflict", "every column is hidden, so there is nothing to write")
        return Table(name, path, rows, columns, order)

    def generator(self, names: Names) -> Generator:
        node = self.valid("generator", "philox")
        if isinstance(node, str):
            return Generator(node)
        ((name, settings),) = node.items()
        with self.findings.collecting(("generator",)):
            if name == "replay":
                return replay(read_lists(node, ("generator",), names, self.files)["replay"])
            constants = {key: int(value) for key, value in settings.items()}
            if name == "lcg":
                constants.setdefault("c", 0)
                if max(constants["a"], constants["c"]) >= constants["m"] or constants["m"] > 2**128:
                    raise Fault("out-of-range", "an lcg needs a < m, c < m and m <= 2^128", ("lcg",))
            return Generator(name, constants)
        return Generator()


def replay(uniforms: Any) -> Generator:
    uniforms = np.asarray(uniforms, dtype=np.float64)
    require_each((uniforms >= 0) & (uniforms <= 1), uniforms, ("replay",), "the uniforms", "from 0 to 1")
    return Generator("replay", {"uniforms": uniforms.tolist()})


def row_count(value: Any) -> int:
    # 0.07 * 100 is 7, but for rounding.
    nearly_whole = isinstance(value, float) and abs(value - np.rint(value)) < 1e-14 * abs(value)
    count = fixed_whole(np.rint(value) if nearly_whole else value)
    if count is None or count < 0:
        raise Fault("out-of-range", f"rows must be a whole number, at least 0, but is {show(value)}")
    if count >= 2**63:
        raise Fault("limit", f"rows is {show(value)}, which is beyond int64")
    return count


def _mapping(node: Any) -> dict[str, Any]:
    return node if isinstance(node, dict) else {}


def _require_file_name(name: str, what: str) -> None:
    if _UNSAFE_IN_A_FILE_NAME.search(name) or len(name.encode(errors="replace")) > 150:
        message = f'{what} becomes a file name, which "{name[:60]}" cannot be; use letters, digits, "-" and "_"'
        raise Fault("name", message)
