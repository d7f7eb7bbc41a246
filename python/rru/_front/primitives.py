"""The operations that are written as nodes of the IR. All others are in the library."""

from __future__ import annotations

from collections.abc import Callable

from .containers import CONTAINERS, Function
from .emitter import Emitter
from .kinds import (
    FALSE,
    FLOAT,
    INT,
    NUMBER,
    Type,
    Value,
    only,
    tags,
)
from .operators import ARITHMETIC, COMPARISONS, arithmetic, comparison
from .routes import Sink
from .source import refusal
from .tree import Op

Primitive = Callable[[Emitter, Op, list[Value], Sink], None]

WITHOUT_IDENTITY = {"int", "float", "tuple"}


def _kind_test(*wanted: str) -> Primitive:
    def test(emitter: Emitter, _: Op, values: list[Value], sink: Sink) -> None:
        names = wanted or values[1].constant.split()
        emitter.split(values[0], only(values[0].type, *names), sink)

    return test


def _identical(emitter: Emitter, node: Op, values: list[Value], sink: Sink) -> None:
    a, b = values
    shared = tags(a.type) & tags(b.type)
    if shared and shared <= WITHOUT_IDENTITY:
        raise refusal(emitter.site(node), "`is` on numbers or tuples", "compare them with ==")
    if shared & WITHOUT_IDENTITY:
        emitter.call_library("is_identical", node, values, sink)
    elif shared:
        emitter.decide(sink, "same", "", values, node)
    else:
        emitter.give(sink, FALSE)


def _operation(kind: str, name: str, type_: Type | None) -> Function:
    """With no type, the result has that of its operand."""

    def write(emitter: Emitter, node: Op, values: list[Value]) -> Value:
        result = values[0].type & NUMBER if type_ is None else type_
        if kind == "builtin":
            return emitter.function.fork(kind, name, values, emitter.site(node), [result])[0][0]
        return emitter.function.compute(kind, name, values, result, emitter.site(node))

    return write


def _giving(function: Function) -> Primitive:
    return lambda emitter, node, values, sink: emitter.give(sink, function(emitter, node, values))


FLOAT_FUNCTIONS = "Float Sqrt Exp Log Log2 Log10 Sin Cos Tan Asin Acos Atan Sinh Cosh Tanh".split()
INTEGER_FUNCTIONS = "Not Truncate Floor Ceiling Msb Popcount".split()

FUNCTIONS: dict[str, Function] = {
    **CONTAINERS,
    **{f"ir_{name.lower()}": _operation("unary", name, FLOAT) for name in FLOAT_FUNCTIONS},
    **{f"ir_{name.lower()}": _operation("unary", name, INT) for name in INTEGER_FUNCTIONS},
    **{f"ir_{name.lower()}": _operation("unary", name, None) for name in ("Neg", "Abs")},
    **{f"ir_{name.lower()}": _operation("binary", name, INT) for name in ("Gcd", "Lcm")},
    **{f"ir_{name.lower()}": _operation("binary", name, FLOAT) for name in ("Divide", "Atan2")},
    **{
        name: _operation("builtin", name, FLOAT)
        for name in (
            "copy_sign",
            "exp_minus_one",
            "log_of_one_plus",
            "divide_integers",
            "float_remainder",
            "round_to_digits",
        )
    },
    **{
        name: _operation("builtin", name, INT)
        for name in ("hash_number", "integer_root", "power_modulo")
    },
}

PRIMITIVES: dict[str, Primitive] = {
    **dict.fromkeys(ARITHMETIC, arithmetic),
    **dict.fromkeys(COMPARISONS, comparison),
    **{name: _giving(function) for name, function in FUNCTIONS.items()},
    **{f"is_{tag}": _kind_test(tag) for tag in "int float bool list tuple dict absent".split()},
    "is_number": _kind_test("int", "float", "bool"),
    "is_sequence": _kind_test("list", "tuple"),
    "is_kind": _kind_test(),
    "identical": _identical,
}
