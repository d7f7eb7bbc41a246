"""Operators, which are single nodes of the IR when the types say that their operands are numbers."""

from __future__ import annotations

import operator
from collections.abc import Callable

from .emitter import Emitter
from .kinds import (
    BOOL,
    FALSE,
    FLOAT,
    INT,
    NEVER,
    NUMBER,
    TRUE,
    Value,
    integer,
    only,
    tags,
)
from .routes import Sink
from .tree import Op

ARITHMETIC: dict[str, tuple[str, str, Callable[[int, int], int]]] = {
    "+": ("Add", "add", operator.add),
    "+=": ("Add", "add_in_place", operator.add),
    "-": ("Sub", "", operator.sub),
    "*": ("Mul", "multiply", operator.mul),
    "*=": ("Mul", "multiply_in_place", operator.mul),
    "//": ("Div", "", operator.floordiv),
    "%": ("Mod", "", operator.mod),
    "**": ("Pow", "", operator.pow),
    "<<": ("Shl", "", operator.lshift),
    ">>": ("Shr", "", operator.rshift),
    "&": ("And", "bit_and", operator.and_),
    "|": ("Or", "bit_or", operator.or_),
    "|=": ("Or", "bit_or_in_place", operator.or_),
    "^": ("Xor", "bit_xor", operator.xor),
}
"""The operation of the IR, the library's function for what is not a number, and a way to fold."""

COMPARISONS: dict[str, tuple[str, str, Callable[[float, float], bool]]] = {
    "<": ("Lt", "less", operator.lt),
    "<=": ("Le", "less_or_equal", operator.le),
    ">": ("Gt", "more", operator.gt),
    ">=": ("Ge", "more_or_equal", operator.ge),
    "==": ("Eq", "equal", operator.eq),
    "!=": ("Ne", "unequal", operator.ne),
}

KEEPS_BOOLS = ("&", "|", "|=", "^")
TAKES_NUMBERS = {*ARITHMETIC, *COMPARISONS} - {*KEEPS_BOOLS}
"""The operators to which a bool is just 0 or 1."""
TAKES_INTEGERS = ("And", "Or", "Xor", "Shl", "Shr")
MAX_FOLDED_BITS = 4096


def _folded(name: str, a: object, b: object) -> int | None:
    if type(a) is not int or type(b) is not int or max(abs(a), abs(b)) >> MAX_FOLDED_BITS:
        return None
    if name in ("//", "%") and b == 0 or name in ("**", "<<", ">>") and b < 0:
        return None
    if name in ("**", "<<") and b * max(a.bit_length(), 1) > MAX_FOLDED_BITS:
        return None
    return ARITHMETIC[name][2](a, b)


def arithmetic(emitter: Emitter, node: Op, values: list[Value], sink: Sink) -> None:
    operation, general, _ = ARITHMETIC[node.name]
    a, b = values
    if node.name in KEEPS_BOOLS:
        is_general = bool(a.type & b.type & BOOL) or "dict" in tags(a.type)
    else:
        is_general = bool(general and only(a.type | b.type, "list", "tuple"))
    if is_general:
        emitter.call_library(general, node, values, sink)
        return
    a, b = (emitter.number(value, node) for value in values)
    folded = _folded(node.name, a.constant, b.constant)
    if folded is not None:
        emitter.give(sink, integer(folded))
        return
    type_ = a.type & b.type & INT
    is_natural = type(b.constant) is int and b.constant >= 0
    if operation not in TAKES_INTEGERS and a.type & NUMBER and b.type & NUMBER:
        # A negative power of an integer is a float.
        if (a.type | b.type) & FLOAT or operation == "Pow" and not is_natural:
            type_ |= FLOAT
    site = emitter.site(node)
    emitter.give(sink, emitter.function.compute("binary", operation, [a, b], type_, site))


def comparison(emitter: Emitter, node: Op, values: list[Value], sink: Sink) -> None:
    operation, general, fold = COMPARISONS[node.name]
    a, b = values
    if not a.type | b.type <= NUMBER:
        emitter.call_library(general, node, values, sink)
    elif not a.type or not b.type:
        emitter.split(Value(0, NEVER), NEVER, sink)
    elif isinstance(a.operand, int) or isinstance(b.operand, int):
        emitter.decide(sink, "compare", operation, values, node)
    else:
        emitter.give(sink, TRUE if fold(a.constant, b.constant) else FALSE)
