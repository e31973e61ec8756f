"""A parsed expression, in postfix order so that nothing recurses however long it is."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from rvspec.numerics.arrays import lazy

T = TypeVar("T")


class Op(NamedTuple):
    """An operator or function with its number of operands, or a leaf: `number`, `text` or `name`."""

    name: str
    arity: int = 0
    value: Any = None  # a leaf's content; for `compare`, the comparisons of the chain


Code = tuple[Op, ...]


@dataclass(frozen=True, eq=False)
class Expression:
    text: str
    code: Code

    @lazy
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(op.value for op in self.code if op.name == "name"))

    def fold(self, visit: Callable[[Op, list[T]], T]) -> T:
        """Call `visit` on each operation, with what it returned for that operation's operands."""
        stack: list[T] = []
        for op in self.code:
            first = len(stack) - op.arity
            stack[first:] = [visit(op, stack[first:])]
        return stack[0]

    def replaced(self, replacements: Mapping["Expression", "Expression"]) -> "Expression":
        """With whole subexpressions swapped, all at once; the outermost match wins."""
        table = {old.code: new.code for old, new in replacements.items()}
        longest = max(map(len, table))

        def visit(op: Op, operands: list[tuple[Code | None, Code]]) -> tuple[Code | None, Code]:
            rewritten = (*(step for _, new in operands for step in new), op)
            if any(old is None for old, _ in operands):
                return None, rewritten
            original = (*(step for old, _ in operands for step in old or ()), op)
            return original if len(original) <= longest else None, table.get(original, rewritten)

        return Expression(self.text, self.fold(visit)[1])
