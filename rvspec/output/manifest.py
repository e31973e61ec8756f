"""The record of how a dataset was made, and of which files belong to it."""

import hashlib
import json
import platform
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numba
import numpy as np
import polars as pl
import scipy

from rvspec.version import __version__

MANIFEST = "manifest.json"
MANIFEST_FORMAT = 1


def file_record(folder: Path, name: str, **facts: Any) -> dict[str, Any]:
    with (folder / name).open("rb") as file:
        checksum = hashlib.file_digest(file, "sha256").hexdigest()
    return {"path": name, **facts, "bytes": (folder / name).stat().st_size, "sha256": checksum}


def write_manifest(folder: Path, facts: Mapping[str, Any]) -> None:
    libraries = {"numpy": np, "scipy": scipy, "numba": numba, "polars": pl}
    versions = {"rvspec": __version__, "python": platform.python_version()}
    manifest = {
        "rvspec_manifest": MANIFEST_FORMAT,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        **facts,
        "versions": versions | {name: library.__version__ for name, library in libraries.items()},
    }
    (folder / MANIFEST).write_text(json.dumps(manifest, indent=1, allow_nan=False) + "\n", encoding="utf-8")


def listed_files(folder: Path) -> set[str]:
    """The files that an earlier run says are its own, relative to its folder."""
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        if "rvspec_manifest" not in manifest:
            return set()
        return {MANIFEST, *(str(record["path"]) for record in (*manifest["files"], *manifest["inputs"]))}
    except (OSError, ValueError, LookupError, TypeError):
        return set()
