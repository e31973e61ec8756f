"""`validate` in CI and on a terminal, the Git hook, and `init`."""

import io
import json
import os
import re
import shlex
from pathlib import Path

import pytest
import yaml
from support import one, run_command, spec_text

from rvspec.cli.common import readable
from rvspec.spec.problems import Problem

ROOT = Path(__file__).parent.parent
STDEV = spec_text(one("normal: {mean: 0, stdev: 1}"))
AWKWARD = spec_text(one('use: "50%\\n::notice::hi\\e[2J"'))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_github_annotations_are_escaped(folder):
    (folder / "a,b.yaml").write_text(AWKWARD)
    assert run_command(f"validate --format github {shlex.quote(str(folder / 'a,b.yaml'))}").stdout == (
        "::error file=a%2Cb.yaml,line=6,col=12,title=unknown-name::"
        'nothing called "50%25%0A::notice::hi\\x1b[2J" is defined; add it under define\n'
    )
    assert run_command("validate --format github no.yaml").stdout.startswith("::error file=no.yaml,title=file::")


def test_a_users_text_stays_on_one_line_and_cannot_steer_a_terminal(folder):
    (folder / "a.yaml").write_text(AWKWARD)
    (line,) = run_command("validate a.yaml").stdout.splitlines()
    assert '"50%\\n::notice::hi\\x1b[2J"' in line


def test_sarif(folder):
    (folder / "my spec.yaml").write_text(STDEV.replace("seed: 1", "#"))
    log = json.loads(run_command("validate . --format sarif").stdout)
    (run,) = log["runs"]
    rules, results = run["tool"]["driver"]["rules"], run["results"]
    assert [(rules[result["ruleIndex"]]["id"], result["ruleId"], result["level"]) for result in results] == [
        ("no-seed", "no-seed", "warning"),
        ("unknown-key", "unknown-key", "error"),
    ]
    assert results[1]["locations"][0]["physicalLocation"] == {
        "artifactLocation": {"uri": "my%20spec.yaml"},
        "region": {"startLine": 6, "startColumn": 25},
    }


def test_a_sarif_message_holds_no_placeholder_or_link(folder):
    (folder / "a.yaml").write_text(spec_text(one("use: '[{0}](there)'")))
    (result,) = json.loads(run_command("validate . --format sarif").stdout)["runs"][0]["results"]
    assert '"[{{0}}\\](there)"' in result["message"]["text"]


def test_a_clean_run_still_gives_a_sarif_log():
    run_command("init")
    done = run_command("validate . --format sarif --strict")
    assert done.exit_code == 0 and json.loads(done.stdout)["runs"][0]["results"] == []


@pytest.mark.parametrize(
    ("line", "column", "shown", "indent"),
    [
        ("a: bad", 4, "a: bad", 3),
        ("日本: bad", 5, "日本: bad", 6),
        ("\x1b\tbad", 3, "\\x1b bad", 5),
        ("x" * 500 + "bad", 501, "..." + "x" * 66 + "bad", 69),
    ],
    ids=["plain", "wide", "control", "long"],
)
def test_a_terminal_gets_the_line_and_a_caret(folder, monkeypatch, line, column, shown, indent):
    monkeypatch.setenv("NO_COLOR", "1")
    (folder / "a.yaml").write_bytes(f"first\r\n{line}\r\n".encode("utf-16"))
    assert readable([Problem("a.yaml", 2, column, "error", "type", "a", "wrong")], Terminal()).splitlines() == [
        f"a.yaml:2:{column}: error: wrong [type]",
        f"    2 | {shown}",
        f"      | {' ' * indent}^",
    ]


def test_the_hook_checks_specs_and_passes_over_other_files(folder):
    (hook,) = yaml.safe_load((ROOT / ".pre-commit-hooks.yaml").read_text(encoding="utf-8"))
    files = {"mkdocs.yml": "nav: !ENV [a]\n", "data.json": "[1]", "a.yaml": STDEV, "b.json": '{"rvspec": 1, "rows": ['}
    for name, text in files.items():
        (folder / name).write_text(text)
    assert all(re.search(hook["files"], name) for name in files)
    call = hook["entry"].removeprefix("rvspec ")
    assert run_command(f"{call} mkdocs.yml data.json").exit_code == 0
    done = run_command(f"{call} {' '.join(files)}")
    assert done.exit_code == 1 and [line.split(":")[0] for line in done.stdout.splitlines()] == ["a.yaml", "b.json"]


def test_init_writes_a_spec_wired_to_the_schema_and_never_overwrites_one(folder):
    assert run_command("init specs").exit_code == 0
    spec = folder / "specs/spec.yaml"
    schema = spec.parent / spec.read_text(encoding="utf-8").splitlines()[0].removeprefix(
        "# yaml-language-server: $schema="
    )
    assert schema.read_text(encoding="utf-8") == run_command("schema").stdout
    assert run_command("validate specs --strict").exit_code == run_command("generate specs").exit_code == 0
    spec.write_text("mine")
    again = run_command("init specs/spec.yaml")
    assert again.exit_code == 1 and f"specs{os.sep}spec.yaml: it exists already" in again.stderr
    assert spec.read_text(encoding="utf-8") == "mine"
