"""Whole runs of `rvspec generate`: how they scale, what an experiment costs, and what Dask adds."""

import tempfile
from pathlib import Path

from memory import generate
from timing import best_seconds, print_table

import rvspec

SPEC = Path(__file__).with_name("eight-columns.yaml").read_text()
ROWS = 10_000_000
ROUNDS = 2


def command(spec: str, *options: str) -> tuple[float, ...]:
    """The best seconds of a whole process, and its least peak memory in MB."""
    return tuple(map(min, zip(*(generate(spec, "parquet", *options)[1:] for _ in range(ROUNDS)), strict=True)))


def ten_times_the_rows() -> None:
    rows = []
    for layout, setting in (("one file", ""), ("parts", "output: {rows_per_file: 1_000_000}\n")):
        (short, small), (long, large) = (command(SPEC + setting, f"--rows={n}") for n in (ROWS, 10 * ROWS))
        rows.append((layout, short, long, long / short, small, large, f"{large / small:.2f}"))
    print_table(["Layout", "10M rows, s", "100M rows, s", "Ratio", "10M rows, MB", "100M rows, MB", "Ratio"], rows)


def a_study_against_a_table(folder: Path) -> None:
    """In this process, so that starting Python flatters neither. Loading and planning are counted."""
    table = SPEC.replace("exponential: {mean: 2}", "exponential: {mean: load}") + "parameters: {load: 2}\n"
    loads = [1 + step / 100 for step in range(100)]
    study = table.replace("10_000_000", "100") + f"experiment: {{replications: 1000, sweep: {{load: {loads}}}}}\n"
    jobs = {"memory": lambda spec: spec.generate(), "Parquet": lambda spec: spec.write(folder, format="parquet")}
    rows = []
    for target, job in jobs.items():
        contenders = (lambda text=text, job=job: job(rvspec.loads(text)) for text in (table, study))
        one, many = best_seconds(*contenders, rounds=ROUNDS)
        rows.append((target, f"{one:.2f}", f"{many:.2f}", many / one))
    print_table(["To", "One table of 10M rows, s", "100 x 1,000 x 100 rows, s", "Ratio"], rows)


def dask_against_threads() -> None:
    spec, rows = SPEC + "output: {rows_per_file: 2_000_000}\n", []
    for count in (1000, 10 * ROWS):  # the first is all start-up
        threads, dask = (command(spec, f"--rows={count}", *how)[0] for how in ((), ("--scheduler=local",)))
        rows.append((f"{count:,}", threads, dask, dask / threads))
    print_table(["Rows", "Threads, s", "Local Dask cluster, s", "Ratio"], rows)


if __name__ == "__main__":
    ten_times_the_rows()
    dask_against_threads()
    with tempfile.TemporaryDirectory() as scratch:
        a_study_against_a_table(Path(scratch))
