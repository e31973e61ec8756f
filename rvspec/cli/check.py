"""`rvspec check`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from rvspec.api.checking import check_loaded
from rvspec.api.reports import require_report_extra
from rvspec.cli.common import (
    Seed,
    Settings,
    SpecPath,
    TextOrJson,
    exiting_on_problems,
    load_reporting,
    overrides_from,
    say,
)

ReportPath = Annotated[
    Path | None, typer.Option(metavar="FILE.html", help="Also write a page of charts.", show_default=False)
]


def check(
    spec: SpecPath,
    data: Annotated[
        Path | None, typer.Option(metavar="PATH", help="A file or a dataset's folder, not fresh data.")
    ] = None,
    report: ReportPath = None,
    format: Annotated[TextOrJson, typer.Option(help="A summary to read, or every test as JSON.")] = TextOrJson.text,
    rows: Annotated[int | None, typer.Option(min=1, metavar="N", help="Draw this many rows or paths.")] = None,
    seed: Seed = None,
    settings: Settings = None,
) -> None:
    """Test data against the spec, and exit with 1 if it fails."""
    if data is not None and (rows is not None or seed is not None):
        raise typer.BadParameter("--rows and --seed are for fresh data", param_hint="--data")
    with exiting_on_problems():
        if report:
            require_report_extra(report)
        found = check_loaded(load_reporting(spec, overrides_from(settings)), data, rows, seed)
        print(json.dumps(found.to_dict(), indent=1) if format == TextOrJson.json else found)
        if report:
            found.report(report)
            say(f"wrote {report}")
    raise typer.Exit(0 if found.passed else 1)
