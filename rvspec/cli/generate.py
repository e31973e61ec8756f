"""`rvspec generate`."""

import time
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from rvspec.api.loading import reporting
from rvspec.api.running import start_run, write_run
from rvspec.cli.common import Seed, Settings, SpecPaths, find_specs, load_reporting, overrides_from, plural, report, say
from rvspec.cli.progress import progress_bar
from rvspec.model.faults import quoted
from rvspec.model.output import FORMATS
from rvspec.spec.problems import Problem, SpecError
from rvspec.spec.yaml_reader import scalar

Format = StrEnum("Format", FORMATS)  # type: ignore[misc]


def generate(
    paths: SpecPaths,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Each dataset gets a folder in here.")] = Path("outputs"),
    format: Annotated[
        Format | None, typer.Option(help="The file format, if not the spec's.", show_default=False)
    ] = None,
    rows: Annotated[
        str | None,
        typer.Option(metavar="N|A:B", help="This many rows, or only those from A up to B.", show_default=False),
    ] = None,
    seed: Seed = None,
    settings: Settings = None,
    workers: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Threads; by default, one a core.", show_default=False)
    ] = None,
) -> None:
    """Write the datasets of some specs."""
    overrides, chosen_rows = overrides_from(settings), None if rows is None else _rows(rows)
    specs, problems = find_specs(paths)
    report(problems)
    written: dict[str, Path] = {}
    for path in specs:
        try:
            _generate_one(path, overrides, written, out, format, chosen_rows, seed, workers)
        except SpecError as error:
            report(error.problems)
    if len(specs) > 1:
        failed = [str(path) for path in specs if path not in written.values()]
        say(
            f"Wrote {len(written)} of {plural(len(specs), 'dataset')}."
            + (f" Failed: {', '.join(failed)}" if failed else "")
        )
    if problems or len(written) < len(specs):
        raise typer.Exit(1)


def _generate_one(
    path: Path,
    overrides: dict[str, Any],
    written: dict[str, Path],
    out: Path,
    format: str | None,
    rows: int | range | None,
    seed: int | None,
    workers: int | None,
) -> None:
    started = time.perf_counter()
    loaded = load_reporting(path, overrides)
    name = loaded.model.name
    if name.lower() in written:
        message = f'{written[name.lower()]} has just written the dataset "{name}"; give this spec another name'
        raise SpecError([Problem(str(path), None, None, "error", "name", "", message)])
    run = start_run(loaded, rows, seed, workers)
    if run.seed_was_drawn:
        say(f"{path} has no seed, so {run.seed} was drawn; --seed {run.seed} gives this data again.")
    from rvspec.engine.sizes import expected_rows

    with reporting(loaded.document):
        total = round(sum(expected_rows(run, table) for table in loaded.model.tables.values()))
    with progress_bar(name, total) as advance:
        receipt = write_run(loaded, run, out, format and str(format), advance)
    written[name.lower()] = path

    say(f"Wrote {receipt.folder} in {time.perf_counter() - started:.1f} s, with seed {run.seed}:")
    for file in receipt.files:
        shape = f"{plural(file['rows'], 'row')}, {plural(len(file['columns']), 'column')}"
        say(f"  {receipt.folder / file['path']}: {shape}, {_size(file['bytes'])}")
    say(f"  {receipt.folder / 'manifest.json'}")
    if receipt.escaped:
        say(
            f"In {quoted(receipt.escaped)}, text that a spreadsheet would run as a formula got a leading "
            "apostrophe; output.escape_formulas: false turns that off."
        )


def _rows(text: str) -> int | range:
    ends = [scalar(end.strip()) for end in text.split(":")]
    valid = all(type(end) in (int, float) and 0 <= end < 2**63 and end % 1 == 0 for end in ends)
    if not valid or len(ends) > 2 or ends != sorted(ends):
        raise typer.BadParameter(
            f'"{text}" is not a count such as 1000, or a range such as 500:1000', param_hint="--rows"
        )
    return int(ends[0]) if len(ends) == 1 else range(*map(int, ends))


def _size(count: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB"):
        if count < 1000:
            return f"{count:.0f} {unit}" if unit == "bytes" else f"{count:.1f} {unit}"
        count /= 1000
    return f"{count:,.1f} TB"
