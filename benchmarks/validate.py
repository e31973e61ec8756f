"""`rvspec validate` as a whole process: against a yardstick, as its input grows, and past each limit.

Times are CPU seconds, so that other work on the machine matters less.
"""

import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from timing import print_table, run_python

ORDINARY = Path(__file__).parent.parent / "specs/repair-shop.yaml"
START = "rvspec: 1\nseed: 1\nrows: 10\n"
VALIDATE = ("-m", "rvspec", "validate")


def start_up(folder: Path) -> None:
    many = folder / "many"
    many.mkdir()
    for number in range(200):
        shutil.copy(ORDINARY, many / f"{number}.yaml")
    calls = [("-c", "import scipy.stats"), (*VALIDATE, ORDINARY), (*VALIDATE, many)]
    rounds = [[run_python(*call).cpu_seconds for call in calls] for _ in range(5)]
    yardstick, one, all_ = map(min, zip(*rounds, strict=True))
    print_table(
        ["Validating", "Seconds", "Ratio", "Target"],
        [
            ["one spec", f"{one:.2f}", f"{one / yardstick:.2f} of importing scipy.stats", "0.8"],
            ["200 specs", f"{all_:.2f}", f"{all_ / one:.2f} times one spec", "5"],
        ],
    )


def wide(folder: Path, columns: int) -> str:
    lines = (f"  c{i}: {{normal: {{mean: {f'c{i - 1}' if i % 2 else i}, sd: 1}}}}\n" for i in range(columns))
    return START + "columns:\n" + "".join(lines)


def long(folder: Path, rows: int) -> str:
    block = "".join(f"{i},{i * 7919 % 10007 / 100}\n" for i in range(1000))
    with (folder / "log.csv").open("w") as file:
        file.writelines(["job,minutes\n", *[block] * (rows // 1000)])
    return START + "columns: {x: {empirical: {data: {file: log.csv, column: minutes}}}}\n"


def growth(folder: Path, unit: str, write: Callable[[Path, int], str], sizes: list[int]) -> None:
    """The first size stands for the fixed cost."""
    costs = []
    for size in sizes:
        (folder / "spec.yaml").write_text(write(folder, size))
        costs.append(run_python(*VALIDATE, folder / "spec.yaml"))
    rows = (
        [f"{size:,}", f"{seconds:.2f}", f"{1e6 * (seconds - costs[0].cpu_seconds) / size:.2f}", megabytes]
        for size, (_, seconds, megabytes) in zip(sizes[1:], costs[1:], strict=True)
    )
    print_table([unit, "Seconds", "Microseconds each", "Peak MB"], rows)


def past_each_limit() -> Iterator[tuple[str, str]]:
    def column(keys: str) -> str:
        return f"columns:\n  x: {{{keys}}}\n"

    def doubling(step: str) -> str:
        steps = "".join(
            f"  d{i + 1}: &d{i + 1} {{convolution: [{step}, {step}]}}\n".replace("#", str(i)) for i in range(19)
        )
        return "define:\n  d0: &d0 {constant: 1}\n" + steps + column("use: d19")

    sweep = ", ".join(f"{name}: {list(range(101))}" for name in "abc")
    yield "file size", "#" * 2**24
    yield "nesting", column("constant: " + "[" * 10**6)
    yield "nodes, written out", column("empirical: {data: [" + "1," * 2_100_000 + "]}")
    yield "nodes, one a line", "columns:\n x:\n  empirical:\n   data:\n" + "   - 1\n" * 2_100_000
    yield "nodes, by aliases", doubling("*d#")
    yield "nodes, by use", doubling("{use: d#}")
    yield "expression", column("formula: " + "1+" * 10**6 + "1")
    yield "scenarios", f"parameters: {{a: 1, b: 1, c: 1}}\nexperiment: {{sweep: {{{sweep}}}}}\n" + column("constant: a")
    yield "acceptance rate", column("normal: {mean: 0, sd: 1}, truncate: {min: 6}, algorithm: redraw")
    yield "int64", column("formula: 9^9^9^9")


def refusals(folder: Path) -> Iterator[list[object]]:
    for name, body in past_each_limit():
        (folder / "spec.yaml").write_text(START + body)
        _, seconds, megabytes = run_python(*VALIDATE, folder / "spec.yaml", status=1)
        yield [name, f"{seconds:.2f}", megabytes]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        start_up(Path(scratch))
        print_table(["Refusing", "Seconds (limit 2)", "Peak MB (limit 500)"], refusals(Path(scratch)))
        growth(Path(scratch), "Columns", wide, [2, 2_500, 10_000])
        growth(Path(scratch), "Data rows", long, [1000, 2_500_000, 10_000_000])
