"""What `check` and `fit` share: how to read a data file, and where to write a report."""

from pathlib import Path
from typing import Annotated

import typer

from rvspec.api.checking import Check
from rvspec.api.fitting import Fit
from rvspec.cli.common import say

ReportPath = Annotated[
    Path | None, typer.Option(metavar="FILE.html", help="Also write a page of charts.", show_default=False)
]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet, if a workbook has several.")]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="Such as cp1251, if it is not detected.")]
Separator = Annotated[str | None, typer.Option(metavar="CHARACTER", help="Between columns, if it is not detected.")]
Decimal = Annotated[str | None, typer.Option(metavar="MARK", help='"." or ",", if it is not detected.')]


def write_report(found: Check | Fit, path: Path | None) -> None:
    if path:
        found.report(path)
        say(f"wrote {path}")
