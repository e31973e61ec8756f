"""Files, manifests, and what a failed run leaves behind."""

import hashlib
import json

import numpy as np
import pandas as pd
import polars as pl
import pytest
from support import load, one

import rvspec
from rvspec.engine import run, walk

EVERY_TYPE = """
    rows: 2500
    columns:
      real: {lognormal: {mu: 0, sigma: 30}}
      count: {poisson: {mean: 3}, missing: 0.2}
      label: {categorical: {'a,"b"': 0.5, "two\\nlines": 0.3, é: 0.2}, missing: 0.1}
      when: {formula: row, clock: {start: 2026-01-05, unit: minutes}}
"""
READERS = {
    "csv": lambda path: pd.read_csv(path, float_precision="round_trip"),
    "tsv": lambda path: pd.read_csv(path, sep="\t", float_precision="round_trip"),
    "jsonl": lambda path: pd.DataFrame(map(json.loads, path.read_text(encoding="utf-8").splitlines())),
    "parquet": pd.read_parquet,
    "arrow": pd.read_feather,
}


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("format", READERS)
def test_a_file_holds_exactly_the_values_in_memory(tmp_path, monkeypatch, format):
    spec = load(EVERY_TYPE)
    expected = spec.generate()["data"]
    monkeypatch.setattr(walk, "BLOCK_ROWS", 999)
    monkeypatch.setattr(run, "SMALL_BLOCK", 1)
    found = READERS[format](spec.write(tmp_path, format=format) / f"data.{format}")
    assert list(found) == list(expected)
    for name in ("real", "count", "label"):
        assert [None if pd.isna(value) else value for value in found[name]] == expected[name].tolist()
    assert np.array_equal(pd.to_datetime(found["when"]), expected["when"])


@pytest.mark.parametrize("format", ["csv", "parquet", "arrow"])
def test_no_rows_still_gives_the_columns(tmp_path, format):
    found = READERS[format](load(EVERY_TYPE).write(tmp_path, format=format, rows=0) / f"data.{format}")
    assert (list(found), len(found)) == (["real", "count", "label", "when"], 0)


def test_data_frames_keep_types_and_nulls():
    t = load(EVERY_TYPE).generate()["data"]
    assert t.to_polars().dtypes == [pl.Float64, pl.Int64, pl.String, pl.Datetime("us")]
    assert t.to_polars()["label"].to_list() == t["label"].tolist()
    assert t.to_pandas()["count"].dtype == "Int64" and np.array_equal(t.to_pandas()["count"].isna(), t["count"].mask)


def test_a_lone_missing_value_keeps_its_row(tmp_path):
    assert len(pd.read_csv(load(one("constant: 1, missing: 0.5", 100)).write(tmp_path) / "data.csv")) == 100


def test_text_that_a_spreadsheet_would_run_is_guarded_unless_turned_off(tmp_path):
    labels = ["=1+1", "@SUM(A1)", "-A1", "+44", "-", "-1.5", "plain"]
    body = f"rows: 300\ncolumns:\n  =head: {{discrete: {{values: {labels}}}}}"
    guarded = pd.read_csv(load(body).write(tmp_path) / "data.csv", dtype=str)
    assert set(guarded["'=head"]) == {"'=1+1", "'@SUM(A1)", "'-A1", *labels[3:]}
    plain = pd.read_csv(load("output: {escape_formulas: false}\n" + body).write(tmp_path) / "data.csv", dtype=str)
    assert set(plain["=head"]) == set(labels)


def test_the_manifest_is_enough_to_make_the_data_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "seen.csv").write_text("v\n1.5\n4\n")
    column = "empirical: {data: {file: seen.csv}}, scale: k, truncate: {max: .inf}"
    folder = rvspec.loads("rvspec: 1\nparameters: {k: 1}\n" + one(column, 50)).write(parameters={"k": 2})
    manifest = json.loads((folder / "manifest.json").read_text())
    (file,), (source,) = manifest["files"], manifest["inputs"]
    assert (file["rows"], file["sha256"]) == (50, hashlib.sha256((folder / "data.csv").read_bytes()).hexdigest())
    assert (folder / source["path"]).read_text() == "v\n1.5\n4\n"
    again = rvspec.from_dict(manifest["spec"]).write("again", seed=manifest["seed"], **manifest["overrides"])
    assert (again / "data.csv").read_bytes() == (folder / "data.csv").read_bytes()


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_a_failed_run_leaves_everything_as_it_was(tmp_path, format):
    failing = load(one("normal: {mean: 0, sd: 300000.5 - row}", 400_000))
    with pytest.raises(rvspec.SpecError, match="at row 300001"):
        failing.write(tmp_path / "new", format=format)
    assert not list(tmp_path.iterdir())
    load(one("constant: 1", 5)).write(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(rvspec.SpecError, match="at row 300001"):
        failing.write(tmp_path, format=format)
    assert contents(tmp_path) == before


def test_only_files_that_a_manifest_lists_are_replaced(tmp_path):
    spec = load(one("constant: 1", 5))
    folder = spec.write(tmp_path)
    (folder / "notes").mkdir()
    (folder / "notes/mine.txt").write_text("keep")
    spec.write(tmp_path, format="parquet")
    assert set(contents(folder)) == {"data.parquet", "manifest.json", "notes/mine.txt"}
    (folder / "data.csv").write_text("mine")
    with pytest.raises(rvspec.SpecError, match="was not written by rvspec"):
        spec.write(tmp_path)
    assert (folder / "data.csv").read_text() == "mine"


def test_a_range_of_rows_gets_its_own_folder(tmp_path):
    folder = load(one("formula: row", 9)).write(tmp_path, rows=range(3, 5))
    assert (folder.name, (folder / "data.csv").read_text()) == ("case.rows-3-5", "x\n3\n4\n")


def test_output_that_cannot_fit_or_be_written_is_refused(tmp_path):
    with pytest.raises(rvspec.SpecError, match="free disk space"):
        load(one("normal: {mean: 0, sd: 1}", "1e15")).write(tmp_path)
    (tmp_path / "file").touch()
    with pytest.raises(rvspec.SpecError, match="cannot write"):
        load(one("constant: 1", 1)).write(tmp_path / "file")
