"""A table of a run, whole, in memory."""

import os

import numpy as np

from rvspec.engine.blocks import Block
from rvspec.engine.run import Run
from rvspec.model.faults import fault_at
from rvspec.model.tables import Column, Table
from rvspec.numerics.arrays import Array


def collect(run: Run, table: Table) -> dict[str, Array]:
    rows = run.rows_of(table)
    _require_memory(table, len(rows))
    columns = {column.name: np.empty(len(rows), _dtype(column)) for column in table.written}
    masks = {column.name: np.empty(len(rows), bool) for column in table.written if column.missing is not None}

    def store(span: range, block: Block) -> None:
        place = slice(span.start - rows.start, span.stop - rows.start)
        for name, (data, labels, missing) in block.items():
            columns[name][place] = data if labels is None else np.array(labels, dtype=object)[data]
            if missing is not None:
                masks[name][place] = missing

    for _ in run.blocks(table, store):
        pass
    return {name: np.ma.masked_array(data, masks[name]) if name in masks else data for name, data in columns.items()}


def _dtype(column: Column) -> str:
    if column.format or column.law.labels:
        return "object"
    return "datetime64[us]" if column.clock else "int64" if column.law.integer else "float64"


def _require_memory(table: Table, rows: int) -> None:
    needed = 8 * rows * len(table.written)
    known = hasattr(os, "sysconf") and "SC_PHYS_PAGES" in os.sysconf_names
    if needed > (os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if known else 2**42):
        message = f"{rows:,} rows need {needed / 1e9:,.0f} GB, more than this machine's memory; write them to files"
        raise fault_at((*table.path, "rows"), "limit", message)
