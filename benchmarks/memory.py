"""Peak memory of `rvspec generate`, as a whole process, for ever more rows of eight columns."""

import tempfile
from pathlib import Path

from timing import print_table, run_rvspec

SPEC = Path(__file__).with_name("eight-columns.yaml")


def generate(spec: str, format: str, *options: str) -> tuple[object, ...]:
    """The megabytes written, the seconds and the peak megabytes of one run of this spec's text."""
    with tempfile.TemporaryDirectory() as out:
        (path := Path(out, "spec.yaml")).write_text(spec)
        seconds, _, peak = run_rvspec("generate", path, "--format", format, "--out", out, *options)
        size = sum(file.stat().st_size for file in Path(out).rglob(f"*.{format}"))
    return size / 1e6, seconds, peak


def measure(rows: int, format: str) -> tuple[object, ...]:
    return format, f"{rows:,}", *generate(SPEC.read_text(), format, "--rows", str(rows))


if __name__ == "__main__":
    measure(1000, "csv")  # so that no measured run compiles
    runs = [(rows, format) for format in ("parquet", "csv") for rows in (10**7, 10**8)]
    print_table(["Format", "Rows", "File, MB", "Seconds", "Peak memory, MB"], (measure(*run) for run in runs))
