"""Writing a kernel: a loop over rows, in LLVM's language, that takes several rows at a time in vectors.

A branch is a mask, as in Pharr and Mark, "ispc: A SPMD Compiler for High-Performance CPU Programming" (InPar 2012):
its body runs if any row in hand takes it, and changes only those rows. With a width of 1 that is a plain loop.

A kernel is `int64 kernel(int64 start, int64 rows, int64 *arguments)`. Python's own numbers are written into its text.
NumPy's become arguments, so that kernels which differ only in their parameters share their machine code.
"""

import struct
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rvspec.compiled.native import FUNCTION_NAME, function_address
from rvspec.compiled.tables import KernelTable
from rvspec.compiled.target import target
from rvspec.compiled.values import BOOL, FLOAT, INT, WORD, NotCompilable, Value, where
from rvspec.numerics.arrays import Array, Numbers

# The keys of two arrays that any kernel may write: a byte for each row that it could not finish, and a count followed
# by the positions in this chunk of the rows that it leaves to the next kernel.
UNFINISHED, DEFERRED = "\0unfinished", "\0deferred"
MAX_INSTRUCTIONS = 4000  # about half a second of compiling

_ELEMENTS = {FLOAT: "double", INT: "i64", WORD: "i64", BOOL: "i1"}
_ROUNDER = 1.5 * 2.0**52


class Kernel(NamedTuple):
    """Machine code with its arguments, but for those that each run gives by key."""

    text: str
    address: int
    arguments: list[int]
    # Of each key's two arguments: an array's address and its bytes a row, a table's address and length, or a number.
    positions: dict[Hashable, int]
    outputs: dict[Hashable, np.dtype[Any]]
    tables: list[Array]  # kept alive, since the arguments hold their addresses

    def renamed(self, keys: Mapping[Hashable, Hashable]) -> "Kernel":
        """Return the same machine code, with some of its arrays and numbers under other keys."""
        return self._replace(
            positions={keys.get(key, key): position for key, position in self.positions.items()},
            outputs={keys.get(key, key): dtype for key, dtype in self.outputs.items()},
        )


@dataclass
class _Region:
    """The body of a branch or a loop, or the whole kernel."""

    mask: Value | None = None
    closed: bool = False


class Variable(Value):
    """A value that branches and loops can change, by `variable[rows] = value`."""

    def __init__(self, initial: Value) -> None:
        super().__init__(initial.builder, initial.dtype, initial.builder.allocate(initial.dtype))
        self._type = self.builder.type_name(self.dtype)
        self.set(initial)

    @property
    def register(self) -> str:
        return self.builder.instruction(f"load {self._type}, {self._type}* {self._register}")

    def get(self) -> Value:
        """What it holds now."""
        return Value(self.builder, self.dtype, self.register)

    def set(self, value: Any) -> None:
        """Change it in all the rows in hand, whatever branch they take."""
        self.builder.write(f"store {self.builder.value(value, self.dtype).operand}, {self._type}* {self._register}")

    def __setitem__(self, rows: Value, value: Any) -> None:
        self.set(where(rows, self.builder.value(value, self.dtype), self))


class KernelBuilder:
    """Collects a kernel's instructions.

    With `deferred_rows`, the kernel takes only the rows that the one before it deferred. With `in_pairs`, each place in
    a vector stands for two neighbouring rows.
    """

    def __init__(
        self, width: int | None = None, deferred_rows: bool = False, in_pairs: bool = False, is_scan: bool = False
    ) -> None:
        self.width = width or (target().narrow_width if deferred_rows else target().width)
        self.deferred_rows, self._rows_per_place = deferred_rows, 1 + in_pairs
        self.is_scan = is_scan  # whether its rows are stretches of a table, each of which it goes down in a loop
        self._entry, self._head, self._body = list[str](), list[str](), list[str]()
        self._ending = list[str]()
        self._lines, self._names = self._body, 0
        self._declarations: dict[str, None] = {}
        self._arguments: list[int] = []
        self._positions: dict[Hashable, int] = {}
        self._outputs: dict[Hashable, np.dtype[Any]] = {}
        self._tables: list[Array] = []
        self._known: dict[Hashable, Any] = {}
        self._whole = self.region = _Region()
        self._open_loops = 0
        # For each place where it defers rows: how many attempts of a rejection loop they are known to have failed.
        self.deferrals: list[int] = []
        self.failed_attempts = 0  # the same, for the rows that it takes
        with self._writing(self._head):
            self.position = self._row_positions()
            self._live = Variable(self.value(True, BOOL))

    @property
    def takes_retries(self) -> bool:
        """Whether a rejection loop should be written out here, rather than left to a kernel for deferred rows."""
        return self.deferred_rows or self.is_scan

    # Instructions

    def type_name(self, dtype: np.dtype[Any]) -> str:
        return self._vector_of(_ELEMENTS[dtype])

    def _vector_of(self, element: str) -> str:
        return element if self.width == 1 else f"<{self.width} x {element}>"

    def _name(self) -> str:
        self._names += 1
        if self._names > MAX_INSTRUCTIONS * (4 if self.is_scan else 1):
            raise NotCompilable("it would take too long to compile")
        return f"%v{self._names}"

    def write(self, line: str) -> None:
        self._lines.append(line)

    def instruction(self, text: str) -> str:
        """Write an instruction, and return the register of its result."""
        self.write(f"{(name := self._name())} = {text}")
        return name

    def emit(self, dtype: np.dtype[Any], text: str) -> Value:
        return Value(self, dtype, self.instruction(text))

    def call(self, intrinsic: str, *operands: Value) -> Value:
        """Apply one of LLVM's functions of floats."""
        kind, suffix = self.type_name(FLOAT), "f64" if self.width == 1 else f"v{self.width}f64"
        self._declarations[f"declare {kind} @llvm.{intrinsic}.{suffix}({', '.join([kind] * len(operands))})"] = None
        return self.emit(FLOAT, f"call {kind} @llvm.{intrinsic}.{suffix}({', '.join(x.operand for x in operands)})")

    def call_function(self, address: int, x: Value) -> Value:
        """Apply a Cython function `double f(double, int)` to each row."""

        def one_row(x: Value) -> Value:
            pointer = self.instruction(f"inttoptr i64 {self._argument(address)} to double (double, i32)*")
            return self.emit(FLOAT, f"call double {pointer}({x.operand}, i32 0)")

        return self.row_by_row(one_row, x.astype(FLOAT))

    def allocate(self, dtype: np.dtype[Any]) -> str:
        with self._writing(self._entry):
            return self.instruction(f"alloca {self.type_name(dtype)}")

    @contextmanager
    def _writing(self, lines: list[str]) -> Iterator[None]:
        """Write what holds in all branches: once before the loop, or at the head of each pass."""
        before, self._lines, self.region = (self._lines, self.region), lines, self._whole
        try:
            yield
        finally:
            self._lines, self.region = before

    # Numbers

    def value(self, number: Any, dtype: np.dtype[Any]) -> Value:
        """Return a value, or a number that is the same in all rows, as a value of this type."""
        if isinstance(number, Value):
            return self.convert(number.get() if isinstance(number, Variable) else number, dtype)
        if np.ndim(number):
            raise NotCompilable("an array can only come in as an input or a table")
        bits = bits_as_integer(number, dtype)
        if isinstance(number, np.generic | np.ndarray) and dtype != BOOL:
            return self.splat(self._argument(bits), dtype)
        literal = f"0x{bits % 2**64:016X}" if dtype == FLOAT else str(bits)
        with self._writing(self._entry):
            return self._constant(dtype, [literal] * self.width)

    def _constant(self, dtype: np.dtype[Any], literals: list[str]) -> Value:
        items = ", ".join(f"{_ELEMENTS[dtype]} {literal}" for literal in literals)
        return Value(self, dtype, literals[0] if self.width == 1 else f"<{items}>")

    def _argument(self, word: int) -> str:
        self._arguments.append(word)
        with self._writing(self._entry):
            place = self.instruction(f"getelementptr i64, i64* %arguments, i64 {len(self._arguments) - 1}")
            return self.instruction(f"load i64, i64* {place}")

    def splat(self, word: str, dtype: np.dtype[Any], lines: list[str] | None = None) -> Value:
        """Return the value that has the bits of one register in every row."""
        with self._writing(self._entry if lines is None else lines):
            if self.width > 1:
                kind = self.type_name(INT)
                first = self.instruction(f"insertelement {kind} undef, i64 {word}, i32 0")
                word = self.instruction(
                    f"shufflevector {kind} {first}, {kind} undef, <{self.width} x i32> zeroinitializer"
                )
            return Value(self, INT, word).view(dtype)

    def convert(self, x: Value, dtype: np.dtype[Any]) -> Value:
        """Return a value as another type. A float becomes an integer only if it is whole, and in that type's range."""
        if x.dtype == dtype:
            return x
        if dtype == BOOL:
            return x != 0
        if x.dtype == BOOL:
            return where(x, self.value(1, dtype), self.value(0, dtype))
        if FLOAT not in (x.dtype, dtype):
            return Value(self, dtype, x.register)
        if INT in (x.dtype, dtype) and self.width > 1 and not target().converts_vectors:
            return _float_from_halves(x) if dtype == FLOAT else _integer_from_halves(x)
        name = {(INT, FLOAT): "sitofp", (WORD, FLOAT): "uitofp", (FLOAT, INT): "fptosi", (FLOAT, WORD): "fptoui"}
        result = self.emit(dtype, f"{name[x.dtype, dtype]} {x.operand} to {self.type_name(dtype)}")
        return self.emit(dtype, f"freeze {result.operand}")  # out of range, any number; but the same at each use

    # Memory

    def _words(self, key: Hashable) -> tuple[str, str]:
        """The two words that each run gives for a key. See `Kernel.positions`."""
        if key not in self._positions:
            self._positions[key] = len(self._arguments)
            self._known["words", key] = self._argument(0), self._argument(0)
        return self._known["words", key]

    def _chunk_address(self, key: Hashable) -> str:
        """Where this chunk begins in the array with a key."""
        if ("address", key) not in self._known:
            address, stride = self._words(key)
            with self._writing(self._entry):
                offset = self.instruction(f"mul i64 {stride}, %start")
                self._known["address", key] = self.instruction(f"add i64 {address}, {offset}")
        return self._known["address", key]

    def _pointer(self, address: str, index: str, kind: str, item_bytes: int = 8) -> str:
        offset = self.instruction(f"mul i64 {index}, {item_bytes}")
        address = self.instruction(f"add i64 {address}, {offset}")
        return f"{kind}* " + self.instruction(f"inttoptr i64 {address} to {kind}*")

    def _places(self, vector: Value) -> list[str]:
        operand = vector.operand
        if self.width == 1:
            return [operand.split()[1]]
        return [self.instruction(f"extractelement {operand}, i32 {place}") for place in range(self.width)]

    def gather(self, address: str, index: Numbers, dtype: np.dtype[Any]) -> Value:
        """Load each row's item of the array at an address. Items of 32 bits are widened."""
        result, is_narrow = "undef", dtype.itemsize == 4
        dtype = INT if is_narrow else dtype
        element = _ELEMENTS[dtype]
        for place, item in enumerate(self._places(index)):
            if is_narrow:
                loaded = self.instruction(f"load i32, {self._pointer(address, item, 'i32', 4)}")
                loaded = self.instruction(f"zext i32 {loaded} to i64")
            else:
                loaded = self.instruction(f"load {element}, {self._pointer(address, item, element)}")
            inserted = f"insertelement {self.type_name(dtype)} {result}, {element} {loaded}, i32 {place}"
            result = loaded if self.width == 1 else self.instruction(inserted)
        return Value(self, dtype, result)

    def scatter(self, address: str, index: Value, values: Value, only: Value | None = None) -> None:
        """Store each row's value at its index in the array at an address, or those of `only` some rows."""
        element = _ELEMENTS[values.dtype]
        if only is not None:  # the other rows write to a spare place, which needs no branch
            with self._writing(self._entry):
                spare = self.instruction(f"ptrtoint i64* {self.instruction('alloca i64, align 8')} to i64")
                offset = self.splat(self.instruction(f"sub i64 {spare}, {address}"), INT) >> 3
            index = where(only, index, offset)
        for position, item in zip(self._places(index), self._places(values), strict=True):
            self.write(f"store {element} {item}, {self._pointer(address, position, element)}")

    def gather_rows(self, address: str, index: Value) -> list[Value]:
        """Load each row's eight floats of the matrix at an address, as eight values.

        Eight loads of a vector and a transpose take half the time of 64 loads of a float.
        """
        if self.width == 1:
            return [self.gather(address, index * 8 + column, FLOAT) for column in range(8)]
        kind = "<8 x double>"

        def shuffled(a: str, b: str, order: range) -> str:
            places = ", ".join(f"i32 {place}" for place in order)
            return self.instruction(f"shufflevector {kind} {a}, {kind} {b}, <{len(order)} x i32> <{places}>")

        pointers = [self._pointer(address, item, kind, 64) for item in self._places(index)]
        vectors = [self.instruction(f"load {kind}, {pointer}, align 8") for pointer in pointers]
        for _ in range(3):  # dealing out evens and odds three times is a transpose
            pairs = list(zip(vectors[::2], vectors[1::2], strict=True))
            vectors = [shuffled(a, b, range(first, 16, 2)) for first in (0, 1) for a, b in pairs]
        if self.width == 16:
            vectors = [shuffled(a, b, range(16)) for a, b in zip(vectors[::2], vectors[1::2], strict=True)]
        return [Value(self, FLOAT, vector) for vector in vectors]

    def _row_positions(self) -> Value:
        """The position in the chunk of each row in hand."""
        steps = self._constant(INT, [str(place * self._rows_per_place) for place in range(self.width)])
        positions = self.splat("%i", INT, self._head) + steps
        if not self.deferred_rows:
            return positions
        listed = self._chunk_address(DEFERRED)
        with self._writing(self._entry):
            self.write(f"%listed = load i64, {self._pointer(listed, '0', 'i64')}")
        return self.gather(listed, np.minimum(positions + 1, self.splat("%listed", INT)), INT)  # the last repeats

    def row_number(self) -> Value:
        """Each row's position in the whole run of the program."""
        return self.splat("%start", INT) + self.position

    def number(self, key: Hashable, dtype: np.dtype[Any]) -> Value:
        """A number that each run gives, the same in all rows."""
        return self.splat(self._words(key)[0], dtype)

    def input(self, key: Hashable, dtype: np.dtype[Any]) -> Value:
        """Each row's item of an array that a run gives, or that an earlier kernel writes.

        In pairs, the array has one item for each pair, and is given as `per_pair(array)`.
        """
        if ("input", key) not in self._known:
            address, kind = self._chunk_address(key), self.type_name(dtype)
            with self._writing(self._head):
                if self.deferred_rows:
                    self._known["input", key] = self.gather(address, self.position, dtype)
                else:
                    self._known["input", key] = self.emit(
                        dtype, f"load {kind}, {self._pointer(address, '%i', kind, 8 // self._rows_per_place)}, align 8"
                    )
        return self._known["input", key]

    def output(self, key: Hashable, *values: Value) -> None:
        """Write each row's value to an array; or, in pairs, the values of the first and the second row of each."""
        address, dtype = self._chunk_address(key), values[0].dtype
        element, self._outputs[key] = _ELEMENTS[dtype], dtype
        if self.deferred_rows:
            self.scatter(address, self.position, values[0])
            return
        kind, register = self.type_name(dtype), values[0].register
        if len(values) == 2:
            order = ", ".join(f"i32 {place + half}" for place in range(self.width) for half in (0, self.width))
            kind = f"<{2 * self.width} x {element}>"
            register = self.instruction(
                f"shufflevector {values[0].operand}, {values[1].operand}, <{2 * self.width} x i32> <{order}>"
            )
        self.write(f"store {kind} {register}, {self._pointer(address, '%i', kind)}, align 8")

    def table(self, entries: Array) -> KernelTable:
        """Return a table that is the same in every run."""
        self._tables.append(entries := np.ascontiguousarray(entries))
        address, length = self._argument(entries.ctypes.data), self._argument(len(entries))
        return KernelTable(self, address, length, entries.dtype, entries)

    def given_table(self, key: Hashable, dtype: np.dtype[Any]) -> KernelTable:
        """Return a table that each run gives, as a `Lookup`."""
        return KernelTable(self, *self._words(key), dtype)

    def look_up(self, entries: Array, index: Value) -> Value:
        """Return each row's entry of a list of numbers."""
        if entries.dtype == bool:
            return self.look_up(entries.astype(INT), index) != 0
        return self.table(entries.astype(FLOAT if entries.dtype.kind == "f" else INT, copy=False))[index]

    def carried(self, key: Hashable, dtype: np.dtype[Any]) -> Variable:
        """Return a variable that keeps its value from each row to the next, which makes the kernel a scan.

        Between chunks it is kept in a `Lookup` of one entry, which each run gives with its first value.
        """
        assert self.width == 1, "a scan takes one row at a time"
        address = self._words(key)[0]
        with self._writing(self._entry):
            variable = Variable(self.gather(address, self.value(0, INT), dtype))
        with self._writing(self._ending):
            self.write(f"store {variable.operand}, {self._pointer(address, '0', _ELEMENTS[dtype])}")
        return variable

    # Branches and loops

    def rows_in_play(self, condition: Any = True) -> Value:
        """The rows in hand that take this branch, that have not been given up, and in which a condition holds."""
        rows = np.logical_and(self._live.get(), condition)
        return rows if self.region.mask is None else rows & self.region.mask

    def _bits(self, mask: Value) -> str:
        bits = self.instruction(f"bitcast {mask.operand} to i{self.width}")
        return self.instruction(f"zext i{self.width} {bits} to i64")

    def _label(self, label: str) -> None:
        self.write(f"{label[1:]}:")

    @contextmanager
    def _branch(self, mask: Value, back_to: str | None = None, rare: bool = False) -> Iterator[Value]:
        body, after, outer = self._name(), self._name(), self.region
        taken = self.instruction(f"icmp ne i64 {self._bits(mask)}, 0")
        self.write(f"br i1 {taken}, label {body}, label {after}{', !prof !0' if rare else ''}")
        self._label(body)
        self.region = _Region(mask)
        yield mask
        self.region.closed, self.region = True, outer
        self.write(f"br label {back_to or after}")
        self._label(after)

    def only_where(self, condition: Any, rare: bool = False) -> Any:
        """Return a context whose body applies to the rows where a condition holds, and is skipped if there are none."""
        return self._branch(self.rows_in_play(condition), rare=rare)

    @contextmanager
    def loop_while(self, condition: Callable[[], Value]) -> Iterator[Value]:
        """Repeat the body for the rows where a condition holds, until there are none. It is given those rows."""
        self.write(f"br label {(head := self._name())}")
        self._label(head)
        self._open_loops += 1
        with self._branch(self.rows_in_play(condition()), back_to=head) as rows:
            yield rows
        self._open_loops -= 1

    @contextmanager
    def repeat(self, count: Any) -> Iterator[Value]:
        """Repeat the body a number of times that is the same in all rows. It is given the number of the pass."""
        first = self._places(self.value(count, INT))[0]
        head, body, after, counter = self._name(), self._name(), self._name(), self._name()
        self._entry.append(f"{counter} = alloca i64")
        self.write(f"store i64 0, i64* {counter}\nbr label {head}")
        self._label(head)
        number = self.instruction(f"load i64, i64* {counter}")
        self.write(f"br i1 {self.instruction(f'icmp slt i64 {number}, {first}')}, label {body}, label {after}")
        self._label(body)
        self._open_loops += 1
        yield self.splat(number, INT, self._lines)
        self._open_loops -= 1
        self.write(f"store i64 {self.instruction(f'add i64 {number}, 1')}, i64* {counter}\nbr label {head}")
        self._label(after)

    @contextmanager
    def masked(self, condition: Value) -> Iterator[None]:
        """Within this, only the rows where a condition holds can fail a check. Values outlast it."""
        outer = self.region.mask
        self.region.mask = condition if outer is None else condition & outer
        yield
        self.region.mask = outer

    def _in_memory(self, x: Value) -> str:
        """The address of a copy of a vector."""
        place, kind = self.allocate(x.dtype), self.type_name(x.dtype)
        self.write(f"store {x.operand}, {kind}* {place}")
        return self.instruction(f"ptrtoint {kind}* {place} to i64")

    @contextmanager
    def _each_place(self, mask: Value) -> Iterator[str]:
        """Repeat the body, with a width of 1, for each place in the vectors where a mask is set."""
        bits, outer = self._bits(mask), (self.width, self._live, self.region)
        self.width, self.region = 1, _Region()
        self._live, left = Variable(self.value(True, BOOL)), Variable(Value(self, INT, bits))
        self._declarations["declare i64 @llvm.cttz.i64(i64, i1)"] = None
        with self.loop_while(lambda: left != 0):
            yield self.instruction(f"call i64 @llvm.cttz.i64({left.operand}, i1 true)")
            left.set(left & (left - 1))
        self.width, self._live, self.region = outer

    def row_by_row(self, function: Callable[..., Value], *operands: Value, only: Any = True) -> Value:
        """Apply a function to one row at a time, which suits searches and calls. It can check nothing.

        Rows in which `only` does not hold may be skipped, and get any value.
        """
        if self.width == 1:
            return function(*operands)
        addresses, results = [self._in_memory(x) for x in operands], self._in_memory(self.value(0, INT))
        with self._each_place(self.value(only, BOOL)) as place:
            index = Value(self, INT, place)
            result = function(*(self.gather(at, index, x.dtype) for at, x in zip(addresses, operands, strict=True)))
            self.write(f"store {result.operand}, {self._pointer(results, place, self.type_name(result.dtype))}")
        kind = self.type_name(result.dtype)
        return self.emit(result.dtype, f"load {kind}, {self._pointer(results, '0', kind)}, align 8")

    @contextmanager
    def _leaving(self, condition: Any, rare: bool) -> Iterator[str]:
        """Take the rows where a condition holds out of play, and repeat the body for the position of each."""
        with self.only_where(condition, rare) as rows:
            self._live[rows] = False
            positions = self._in_memory(self.position)
            with self._each_place(rows) as place:
                yield self.gather(positions, Value(self, INT, place), INT).register

    def give_up(self, condition: Any) -> None:
        """Mark the rows where a condition holds as unfinished: they are faulty, or beyond what this kernel covers."""
        if self.is_scan:  # the stretch just ends there
            self._live[self.rows_in_play(condition)] = False
            return
        with self._leaving(condition, rare=True) as position:
            self.write(f"store i8 1, {self._pointer(self._chunk_address(UNFINISHED), position, 'i8', 1)}")
            self.write("store i64 1, i64* %status")

    def defer(self, condition: Any, failed_attempts: int = 0) -> None:
        """Leave the rows where a condition holds to the next kernel, which takes `deferred_rows`."""
        listed = self._chunk_address(DEFERRED)
        self.deferrals.append(0 if self._open_loops else failed_attempts)  # in a loop, only one pass has failed
        self._outputs[DEFERRED] = INT
        with self._leaving(condition, rare=False) as position:
            count = self.instruction(f"add i64 {self.instruction('load i64, i64* %deferred')}, 1")
            self.write(f"store i64 {position}, {self._pointer(listed, count, 'i64')}")
            self.write(f"store i64 {count}, i64* %deferred")

    def finish(self) -> Kernel:
        """Compile what has been written."""
        with self._writing(self._ending):
            if self.deferrals:
                count = self.instruction("load i64, i64* %deferred")
                self.write(f"store i64 {count}, {self._pointer(self._chunk_address(DEFERRED), '0', 'i64')}")
        text = _TEMPLATE.format(
            name=FUNCTION_NAME,
            entry="\n".join(self._entry),
            rows="%listed" if self.deferred_rows else "%rows",
            body="\n".join([*self._head, *self._body]),
            step=self.width * self._rows_per_place,
            ending="\n".join(self._ending),
            declarations="\n".join(self._declarations),
        )
        return Kernel(text, function_address(text), self._arguments, self._positions, self._outputs, self._tables)


_TEMPLATE = """define i64 {name}(i64 %start, i64 %rows, i64* %arguments) nounwind {{
entry:
%status = alloca i64
%deferred = alloca i64
store i64 0, i64* %status
store i64 0, i64* %deferred
{entry}
br label %test
test:
%i = phi i64 [0, %entry], [%following, %advance]
%more = icmp slt i64 %i, {rows}
br i1 %more, label %body, label %end
body:
{body}
br label %advance
advance:
%following = add i64 %i, {step}
br label %test
end:
{ending}
%result = load i64, i64* %status
ret i64 %result
}}
{declarations}
!0 = !{{!"branch_weights", i32 1, i32 1000}}
"""


def bits_as_integer(number: Any, dtype: np.dtype[Any]) -> int:
    """Return the int64 whose bits are those of a number in this type."""
    if dtype == FLOAT:
        return struct.unpack("q", struct.pack("d", number))[0]
    if not -(2**63) <= int(number) < (2**63 if dtype == INT else 2**64):
        raise NotCompilable("a whole number is beyond 64 bits")
    return (int(number) + 2**63) % 2**64 - 2**63


# AVX2 has no vector conversion between int64 and float64, but a half of 32 bits fits the digits of a float.


def _float_from_halves(x: Value) -> Value:
    words = x.astype(WORD)
    high = ((words >> 32) ^ (bits_as_integer(2.0**84, FLOAT) | 1 << 31)).view(FLOAT) - (2.0**84 + 2.0**63 + 2.0**52)
    return high + ((words & 0xFFFFFFFF) | bits_as_integer(2.0**52, FLOAT)).view(FLOAT)


def _integer_from_halves(x: Value) -> Value:
    high = x * 2.0**-32 + _ROUNDER
    low = (x - (high - _ROUNDER) * 2.0**32) + _ROUNDER
    return (high.view(INT) << 32) + (low.view(INT) - bits_as_integer(_ROUNDER, FLOAT))
