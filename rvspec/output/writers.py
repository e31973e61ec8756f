"""One table of a run, to one file."""

import io
from collections.abc import Callable, Iterator
from typing import IO, TypeVar

import polars as pl

from rvspec.engine.blocks import Block, rows_in
from rvspec.engine.run import Run
from rvspec.model.tables import Table
from rvspec.output.frames import frame_of
from rvspec.output.spreadsheets import guarded
from rvspec.output.streaming import sink

R = TypeVar("R")
Progress = Callable[[int], None]  # is told the rows of each block as it is written

SEPARATORS = {"csv": ",", "tsv": "\t"}
TEXT_FORMATS = (*SEPARATORS, "jsonl")
ROW_GROUP_VALUES = 2**21


class TableWriter:
    def __init__(self, run: Run, table: Table, format: str, progress: Progress | None = None) -> None:
        self.run, self.table, self.format, self.progress = run, table, format, progress
        self.rows = 0
        self.escaped: set[str] = set()  # the columns in which text was guarded

    def write(self, file: IO[bytes]) -> None:
        if self.format in TEXT_FORMATS:
            for text in self._blocks(self._text):
                file.write(text)
            return
        frames = self._blocks(lambda before, block: frame_of(block))
        if self.format == "arrow":
            sink(
                frames,
                lambda frame: frame.sink_ipc(file, compression="uncompressed", compat_level=pl.CompatLevel.oldest()),
            )
        else:
            # Random numbers hardly compress, and trying takes most of the time.
            rows = max(ROW_GROUP_VALUES // len(self.run.fields(self.table)), 1024)
            sink(frames, lambda frame: frame.sink_parquet(file, compression="uncompressed", row_group_size=rows))

    def _blocks(self, encode: Callable[[int, Block], R]) -> Iterator[R]:
        for rows, encoded in self.run.blocks(self.table, lambda before, block: (rows_in(block), encode(before, block))):
            yield encoded
            self.rows += rows
            if self.progress:
                self.progress(rows)

    def _text(self, before: int, block: Block) -> memoryview:
        buffer = io.BytesIO()
        if self.format == "jsonl":
            frame_of(block).write_ndjson(buffer)
            return buffer.getbuffer()
        frame_of(self._guarded(block) if self.run.model.output.escape_formulas else block).write_csv(
            buffer,
            include_header=before == 0,
            separator=SEPARATORS[self.format],
            # A lone empty cell would be a blank line, which readers skip.
            null_value='""' if len(block) == 1 else "",
        )
        return buffer.getbuffer()

    def _guarded(self, block: Block) -> Block:
        result = {}
        for (name, values), title in zip(block.items(), guarded(list(block)), strict=True):
            labels = None if values.labels is None else guarded(values.labels)
            if title != name or (labels or []) != list(values.labels or ()):
                self.escaped.add(name)
            result[title] = values._replace(labels=labels)
        return result
