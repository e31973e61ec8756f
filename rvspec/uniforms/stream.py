"""What a source of uniforms gives to a sampler."""

from typing import Protocol

from rvspec.numerics.arrays import Array
from rvspec.uniforms.rows import Rows


class Stream(Protocol):
    """The uniforms of one place in one column's tree of distributions."""

    # Whether a uniform depends on its address alone. If not, it depends on the order of the calls, so a
    # sampler must ask for exactly what a hand calculation would use, one row at a time.
    addressed: bool

    def child(self, label: str) -> "Stream":
        """The stream of a part."""

    def component(self, number: int) -> "Stream":
        """The stream of one of several draws that a joint law or a copula makes for a row, numbered from 0."""

    def uniforms(self, rows: Rows, draw: int) -> Array:
        """Each row's uniform with this number, in an array that the caller may overwrite."""

    def pairs(self, rows: Rows) -> tuple[Array, slice | Array]:
        """For algorithms that make two values from two uniforms, in place of draw 0.

        The uniforms, pair after pair; and where each row's own value will be among the results.
        """
