"""How a spec asks for its dataset to be written."""

from rvspec.numerics.arrays import frozen

FORMATS = ("csv", "tsv", "jsonl", "parquet", "arrow")


@frozen
class Output:
    format: str = "csv"
    escape_formulas: bool = True
