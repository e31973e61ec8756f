"""What kernels need that Python cannot say: selects, fused arithmetic, casts of bits, and hints to the compiler."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload

primitive: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic  # typed, since Numba is not


def at(parameter: Any, i: Any) -> Any:
    """A parameter's value in row i, whether it is an array or the same in all rows."""
    raise NotImplementedError("only kernels can call this")


def _at(parameter: Any, i: Any) -> Any:
    if isinstance(parameter, types.Array):
        return lambda parameter, i: parameter[i]
    return lambda parameter, i: parameter


# Not strict, since Numba would otherwise want the same annotations on the lambdas.
overload(at, jit_options={"forceinline": True}, strict=False)(_at)


@primitive
def wide(context: Any, count: Any) -> Any:
    """Gives back a loop's length, and asks for 512-bit vectors in the kernel that holds the loop."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # llvmlite lists the attributes that it allows, and this is not one. Without it kernels are only slower.
        with suppress(Exception):
            set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return arguments[0]

    return count(count), emit


@primitive
def abreast(context: Any, count: Any) -> Any:
    """Gives back a loop's length, and asks for four vectors at a time, so that the CPU need not wait on one chain."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        plain_branch, module = builder.branch, builder.module

        def branch(target: Any) -> Any:
            closes_a_loop, jump = target.is_terminated, plain_branch(target)
            if closes_a_loop:
                with suppress(Exception):
                    hint = module.add_metadata(["llvm.loop.interleave.count", ir.IntType(32)(4)])
                    loop = module.add_metadata([module.get_unique_name("loop"), hint])
                    loop.operands = (loop, hint)  # LLVM wants it to refer to itself
                    jump.set_metadata("llvm.loop", loop)
            return jump

        builder.branch = branch  # Numba has no way of its own to pass the hint
        return arguments[0]

    return count(count), emit


@primitive
def fma(context: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, rounded once."""
    number = types.float64
    return number(number, number, number), lambda context, builder, signature, arguments: builder.fma(*arguments)


@primitive
def horner(context: Any, x: Any, coefficients: Any) -> Any:
    """The polynomial with this tuple of coefficients, lowest power first."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        *rest, total = (builder.extract_value(arguments[1], i) for i in range(coefficients.count))
        for coefficient in reversed(rest):
            total = builder.fma(total, arguments[0], coefficient)
        return total

    return types.float64(types.float64, coefficients), emit


@primitive
def nth(context: Any, items: Any, n: Any, otherwise: Any) -> Any:
    """items[n] for a float n, if there is one. For a short tuple, these selects cost less than a gather."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, n, found = arguments
        for i in range(items.count):
            found = builder.select(builder.fcmp_ordered("==", n, n.type(i)), builder.extract_value(values, i), found)
        return found

    return types.float64(items, types.float64, types.float64), emit


def _bitcast(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


@primitive
def bits_of(context: Any, x: Any) -> Any:
    return types.int64(types.float64), _bitcast


@primitive
def float_of(context: Any, bits: Any) -> Any:
    return types.float64(bits), _bitcast


@primitive
def floats_at(context: Any, address: Any) -> Any:
    pointer = types.CPointer(types.float64)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(pointer))

    return pointer(types.int64), emit


@primitive
def choose(context: Any, condition: Any, then: Any, otherwise: Any) -> Any:
    """`then if condition else otherwise`, with both worked out and no branch."""
    kind = context.unify_types(then, otherwise)
    return kind(types.boolean, kind, kind), lambda context, builder, signature, arguments: builder.select(*arguments)
