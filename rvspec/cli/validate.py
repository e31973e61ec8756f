"""`rvspec validate`."""

import json
from typing import Annotated

import typer

from rvspec.api.loading import load_document
from rvspec.cli.common import SpecPaths, TextOrJson, find_specs, plural, say
from rvspec.spec import sources
from rvspec.spec.problems import SpecError


def validate(
    paths: SpecPaths,
    format: Annotated[TextOrJson, typer.Option(help="How to print the problems.")] = TextOrJson.text,
    strict: Annotated[bool, typer.Option("--strict", help="Fail on warnings too.")] = False,
) -> None:
    """Find every problem in some specs, without drawing anything."""
    specs, problems = find_specs(paths)
    for path in specs:
        try:
            problems += load_document(sources.from_file(path), {}).warnings
        except SpecError as error:
            problems += error.problems
    if format == TextOrJson.json:
        print(json.dumps({"problems": [problem.to_dict() for problem in problems]}, indent=1), flush=True)
    else:
        print("".join(f"{problem}\n" for problem in problems), end="", flush=True)
    errors = sum(problem.severity == "error" for problem in problems)
    found = f"{plural(errors, 'error')}, {plural(len(problems) - errors, 'warning')}" if problems else "no problems"
    say(f"Checked {plural(len(specs), 'spec')}: {found}.")
    if errors or (strict and problems):
        raise typer.Exit(1)
