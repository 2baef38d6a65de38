"""Teach numba a SIMD value: one number for each of LANES trajectories.

The kernel is then written as if for one trajectory, and is vectorised by construction on any CPU.
There is no physics here: each definition gives a type and the LLVM instruction behind it.
"""

import math
import operator
import os
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from brightrate.protocols.kernel import compiler

# Fixed for the life of the process that compiles.
LANES = int(os.environ[compiler.LANES])

# What the kernel's annotations mean. Such values exist only in compiled code.
Lanes: TypeAlias = Any
Block: TypeAlias = Any
Pointer: TypeAlias = Any

MAX_UNROLLED = 6

Function = TypeVar("Function", bound=Callable[..., Any])


def inline(function: Function) -> Function:
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
    return njit(function, forceinline=True, **options)  # type: ignore[no-any-return]


class LanesType(types.Type):
    def __init__(self, scalar: Any, element: Any) -> None:
        self.scalar, self.vector = scalar, ir.VectorType(element, LANES)
        super().__init__(f"Lanes({scalar})")


class BlockType(types.Type):
    """A vector or symmetric matrix of lanes, on the stack.

    Its size is part of its type, so small loops unroll and small blocks live in registers.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        super().__init__(f"Block({size})")


REAL, WORD = LanesType(types.float64, ir.DoubleType()), LanesType(types.uint64, ir.IntType(64))
register_model(LanesType)(lambda dmm, kind: models.PrimitiveModel(dmm, kind, kind.vector))
register_model(BlockType)(
    lambda dmm, kind: models.PrimitiveModel(dmm, kind, REAL.vector.as_pointer())
)


def _define(function: Any, kind: LanesType, emit: Callable[..., Any], result: Any = None) -> None:
    """Extend a Python function to lanes. One of two operands may be a scalar."""

    def typer(x: Any, y: Any = None) -> Any:
        return (result or kind) if kind in (x, y) else None

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def spread(value: Any, source: Any) -> Any:
            if source == kind:
                return value
            scalar = context.cast(builder, value, source, kind.scalar)
            one = builder.insert_element(kind.vector(ir.Undefined), scalar, ir.IntType(32)(0))
            return builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), LANES)(None))

        return emit(builder, *map(spread, args, signature.args))

    type_callable(function)(lambda _: typer)
    for operands in [(kind,), (kind, kind), (kind, types.Number), (types.Number, kind)]:
        lower_builtin(function, *operands)(lower)


def _operator(name: str, kind: LanesType, instruction: str, **options: Any) -> None:
    for form in (f"__{name}__", f"__i{name}__"):
        _define(
            getattr(operator, form), kind, lambda b, x, y: getattr(b, instruction)(x, y, **options)
        )


def _library(function: Any, name: str) -> None:
    def emit(builder: Any, *args: Any) -> Any:
        signature = ir.FunctionType(REAL.vector, [REAL.vector] * len(args))
        full_name = f"llvm.{name}.v{LANES}f64"
        return builder.call(
            cgutils.get_or_insert_function(builder.module, signature, full_name), args
        )

    _define(function, REAL, emit)


def _compiled_only(*_: Lanes) -> Lanes:
    raise TypeError("lanes exist only in compiled code")


def maximum(x: Lanes, y: Lanes) -> Lanes:
    return _compiled_only(x, y)


def any_above(x: Lanes, y: Lanes) -> Any:
    """Whether x > y in any lane."""
    return _compiled_only(x, y)


def as_float(bits: Lanes) -> Lanes:
    """The same 64 bits, read as a float."""
    return _compiled_only(bits)


def _any_above(builder: Any, x: Any, y: Any) -> Any:
    mask = builder.bitcast(builder.fcmp_ordered(">", x, y), ir.IntType(LANES))
    return builder.icmp_unsigned("!=", mask, ir.IntType(LANES)(0))


# "contract" lets a·b + c fuse. No other part of fast math is allowed.
for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _operator(_name, REAL, _code, flags=["contract"])
for _name, _code in {"add": "add", "xor": "xor", "lshift": "shl", "rshift": "lshr"}.items():
    _operator(_name, WORD, _code)
_operator("or", WORD, "or_")
_library(abs, "fabs")
_library(math.copysign, "copysign")
_define(maximum, REAL, lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
_define(any_above, REAL, _any_above, types.boolean)
_define(as_float, WORD, lambda b, x: b.bitcast(x, REAL.vector), REAL)


@intrinsic
def lanes(_: Any, value: Any) -> Any:
    """The same constant in every lane."""

    # Adding −0 changes no value, so LLVM leaves only the broadcast.
    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        add = context.get_function(operator.add, REAL(REAL, types.float64))
        return add(builder, [REAL.vector([-0.0] * LANES), args[0]])

    return REAL(types.float64), code


@intrinsic
def load(_: Any, pointer: Any, index: Any) -> Any:
    """LANES consecutive numbers from memory."""
    kind = REAL if pointer.dtype == REAL.scalar else WORD

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.bitcast(builder.gep(args[0], [args[1]]), kind.vector.as_pointer())
        return builder.load(address, align=8)

    return kind(pointer, types.intp), code


@intrinsic
def store(_: Any, pointer: Any, index: Any, value: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = builder.bitcast(builder.gep(args[0], [args[1]]), REAL.vector.as_pointer())
        builder.store(args[2], address, align=8)

    return types.none(pointer, types.intp, REAL), code


@intrinsic
def offset(_: Any, pointer: Any, count: Any) -> Any:
    return pointer(pointer, types.intp), lambda c, builder, s, args: builder.gep(args[0], [args[1]])


@intrinsic(prefer_literal=True)
def block(_: Any, size: Any) -> Any:
    """Uninitialised room for a symmetric matrix, indexed [i, j ≤ i], or a vector, indexed [i]."""
    n = size.literal_value if isinstance(size, types.Literal) else size.size
    room = n * (n + 1) // 2
    return BlockType(n)(size), lambda c, builder, s, args: cgutils.alloca_once(
        builder, REAL.vector, room
    )


def _element(builder: Any, base: Any, index: Any) -> Any:
    if isinstance(index.type, ir.ArrayType):
        row, column = cgutils.unpack_tuple(builder, index, 2)
        one = row.type(1)
        index = builder.add(builder.lshr(builder.mul(row, builder.add(row, one)), one), column)
    return builder.gep(base, [index], inbounds=True)


@type_callable(len)
def _type_len(_: Any) -> Any:
    return lambda x: types.intp if isinstance(x, BlockType) else None


@type_callable(operator.getitem)
def _type_get(_: Any) -> Any:
    return lambda x, index: REAL(x, types.unliteral(index)) if isinstance(x, BlockType) else None


@type_callable(operator.setitem)
def _type_set(_: Any) -> Any:
    return lambda x, index, value: (
        types.none(x, types.unliteral(index), REAL) if isinstance(x, BlockType) else None
    )


@lower_builtin(len, BlockType)
def _len(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    size = context.get_constant(types.intp, signature.args[0].size)
    if signature.args[0].size <= MAX_UNROLLED:
        return size
    # An empty instruction hides the number from LLVM, whose unrolled loops would take half a
    # minute to compile and then overflow the instruction cache.
    hidden = builder.asm(ir.FunctionType(size.type, [size.type]), "", "=r,0", [size], False)
    hidden.attributes.add("readnone")
    builder.assume(builder.icmp_unsigned("<", hidden, size.type(1024)))
    return hidden


@lower_builtin(operator.getitem, BlockType, types.Any)
def _get(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_element(builder, *args))


@lower_builtin(operator.setitem, BlockType, types.Any, REAL)
def _set(context: Any, builder: Any, signature: Any, args: Any) -> None:
    builder.store(args[2], _element(builder, *args[:2]))
