"""Eight polynomials of a table at once.

LLVM would fetch each coefficient by a gather, which is no faster than scalar code. A row of the table is
one vector, so eight loads and a transpose do the same work in half the time.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from rvspec.compiled.primitives import primitive

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX, _LANE = ir.IntType(64), ir.IntType(32)


@primitive
def evaluate_pieces(context: Any, values: Any, found: Any, start: Any, pieces: Any) -> Any:
    """Replace values[start : start + 8], each u by the polynomial in row found[i] of `pieces` at u.

    A row is: its first u, 1 / its width, then six coefficients.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        values, found, pieces = (
            context.make_array(signature.args[k])(context, builder, arguments[k]).data for k in (0, 1, 3)
        )
        start = arguments[2]
        fma = cgutils.get_or_insert_function(builder.module, ir.FunctionType(_VECTOR, [_VECTOR] * 3), "llvm.fma.v8f64")

        def vector_at(array: Any, offset: Any) -> Any:
            return builder.bitcast(builder.gep(array, [offset]), _VECTOR.as_pointer())

        def row(lane: int) -> Any:
            number = builder.zext(builder.load(builder.gep(found, [builder.add(start, _INDEX(lane))])), _INDEX)
            return builder.load(vector_at(pieces, builder.mul(number, _INDEX(LANES))), align=8)

        vectors = [row(lane) for lane in range(LANES)]
        evens, odds = (ir.Constant(ir.VectorType(_LANE, LANES), list(range(first, 2 * LANES, 2))) for first in (0, 1))
        for _ in range(3):  # dealing out evens and odds three times is a transpose
            pairs = list(zip(vectors[::2], vectors[1::2], strict=True))
            vectors = [builder.shuffle_vector(a, b, lanes) for lanes in (evens, odds) for a, b in pairs]
        first_u, per_u, *coefficients, total = vectors
        t = builder.fmul(builder.fsub(builder.load(vector_at(values, start), align=8), first_u), per_u)
        for coefficient in reversed(coefficients):
            total = builder.call(fma, [total, t, coefficient])
        builder.store(total, vector_at(values, start), align=8)

    return types.void(values, found, types.int64, pieces), emit
