"""`rvspec generate` from start to exit: against scripts that write the same table, and its cost of starting."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from timing import best_seconds, print_table, run_python, run_rvspec

HERE = Path(__file__).parent


def megabytes(path: Path) -> int:
    return round(path.stat().st_size / 1e6)


def files(out: Path) -> Iterator[tuple[object, ...]]:
    for format in ("parquet", "csv"):
        ours = partial(run_rvspec, "generate", HERE / "eight-columns.yaml", "--format", format, "--out", out)
        file = out / f"script.{format}"
        mine, polars = best_seconds(ours, partial(run_python, HERE / "script.py", "polars", file), rounds=3)
        size = megabytes(out / "eight-columns" / f"data.{format}")
        yield format, mine, size, "NumPy and Polars", polars, megabytes(file), polars / mine
        pandas = run_python(HERE / "script.py", "pandas", file).seconds
        yield format, mine, size, "NumPy and pandas", pandas, megabytes(file), pandas / mine


def starting(out: Path) -> Iterator[tuple[object, ...]]:
    demo = ("generate", HERE.parent / "specs" / "repair-shop.yaml", "--out", out, "--rows", 1000)
    cached, scipy = best_seconds(partial(run_rvspec, *demo), partial(run_python, "-c", "import scipy.stats"))
    yield "Kernels cached", cached, cached / scipy
    first = run_rvspec(*demo, RVSPEC_CACHE=str(out / "empty-cache")).seconds
    yield "First run", first, first / scipy


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        headings = ["10 million rows", "rvspec, s", "File, MB", "Script", "Script, s", "Its file, MB", "Times as fast"]
        print_table(headings, files(Path(folder)))
        print_table(["1,000 rows", "Seconds", "Against `import scipy.stats`"], starting(Path(folder)))
