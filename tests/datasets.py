"""What the tests of output share: looking at a dataset's folder."""

import json


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def manifest_in(folder):
    return json.loads((folder / "manifest.json").read_text(encoding="utf-8"))


def dataset_in(folder):
    """Equal for equal datasets, whenever they were written."""
    return contents(folder) | {"manifest.json": manifest_in(folder) | {"created": None}}
