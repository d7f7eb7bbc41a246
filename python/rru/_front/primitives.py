"""The operations that are written as nodes of the IR. All others are in the library.

An operator is one of these when the types say that its operands are numbers.
"""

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
    NONE,
    NUMBER,
    TRUE,
    Kind,
    Type,
    Value,
    integer,
    only,
    tags,
)
from .routes import Sink
from .source import refusal
from .tree import Op

Primitive = Callable[[Emitter, Op, list[Value], Sink], None]
Function = Callable[[Emitter, Op, list[Value]], Value]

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
    "|=": ("Or", "bit_or", operator.or_),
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


def _arithmetic(emitter: Emitter, node: Op, values: list[Value], sink: Sink) -> None:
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


def _comparison(emitter: Emitter, node: Op, values: list[Value], sink: Sink) -> None:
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


def _kind_test(*wanted: str) -> Primitive:
    def test(emitter: Emitter, _: Op, values: list[Value], sink: Sink) -> None:
        names = wanted or values[1].constant.split()
        emitter.split(values[0], only(values[0].type, *names), sink)

    return test


def _identical(emitter: Emitter, node: Op, values: list[Value], sink: Sink) -> None:
    a, b = values
    if tags(a.type) & tags(b.type) & {"int", "float", "tuple"}:
        raise refusal(emitter.site(node), "`is` on numbers or tuples", "compare them with ==")
    if tags(a.type) & tags(b.type):
        emitter.decide(sink, "same", "", values, node)
    else:
        emitter.give(sink, FALSE)


def _made(emitter: Emitter, node: Op, tag: str, length: int | None, held: list[Type]) -> Type:
    """The type of what a node makes, whose cells hold these types."""
    kind = emitter.context.kept(node, lambda: Kind(tag, length))
    for index, type_ in enumerate(held):
        emitter.inference.widen(kind.cells[0 if length is None else index], type_)
    return frozenset([kind])


def _term(tag: str) -> Function:
    def build(emitter: Emitter, node: Op, values: list[Value]) -> Value:
        type_ = _made(emitter, node, tag, len(values), [value.type for value in values])
        if not values:
            return Value(((),), type_, ())
        built = emitter.function.compute("build", tag, values, type_, None)
        return built._replace(fields=tuple(values))

    return build


def _array(emitter: Emitter, node: Op, name: str, values: list[Value], *types: Type) -> Value:
    """An operation on arrays that the library has made sure cannot fail."""
    results, _ = emitter.function.fork("array", name, values, emitter.site(node), types)
    return results[0] if results else NONE


def _list(emitter: Emitter, node: Op, values: list[Value]) -> Value:
    type_ = _made(emitter, node, "list", None, [value.type for value in values])
    fill = values[0] if values else integer(0)
    made = _array(emitter, node, "New", [integer(len(values)), fill], type_)
    for index, value in enumerate(values[1:], 1):
        _array(emitter, node, "Set", [made, integer(index), value])
    return made


def _filled(emitter: Emitter, node: Op, values: list[Value]) -> Value:
    return _array(
        emitter, node, "New", values, _made(emitter, node, "list", None, [values[1].type])
    )


def _known_length(value: Value) -> int | None:
    if value.fields is not None:
        return len(value.fields)
    if isinstance(value.constant, tuple):
        return len(value.constant)
    lengths = {kind.length if kind.tag == "tuple" else None for kind in value.type}
    return lengths.pop() if len(lengths) == 1 else None


def _or_else(emitter: Emitter, node: Op, name: str, values: list[Value], other: Value) -> Value:
    """An operation that fails on the empty tuple, which is an atom."""

    def write(sink: Sink) -> None:
        site = emitter.site(node)
        (result,), failed = emitter.function.fork("array", name, values, site, [other.type])
        emitter.give(sink, result)
        emitter.function.at = failed
        emitter.give(sink, other)

    return emitter.result(write)


def _length(emitter: Emitter, node: Op, values: list[Value]) -> Value:
    known = _known_length(values[0])
    if known is not None:
        return integer(known)
    if "tuple" in tags(values[0].type):
        return _or_else(emitter, node, "Length", values, integer(0))
    return _array(emitter, node, "Length", values, INT)


def _freeze(emitter: Emitter, node: Op, values: list[Value]) -> Value:
    type_ = _made(emitter, node, "tuple", None, [emitter.inference.items(values[0].type)])
    return _or_else(
        emitter, node, "Freeze", [Value(("tuple",), NEVER), *values], Value(((),), type_)
    )


def _fields(emitter: Emitter, whole: Value, tag: str, length: int) -> tuple[Value, ...]:
    if whole.fields is not None:
        return whole.fields
    if isinstance(whole.constant, tuple):
        return tuple(map(emitter.inference.constant, whole.constant))
    types = [emitter.inference.field(whole.type, index, length) for index in range(length)]
    return tuple(emitter.function.fork("unpack", tag, [whole], None, types)[0]) if length else ()


def _checked(emitter: Emitter, node: Op, name: str, values: list[Value], *types: Type) -> Value:
    """An access that fails where its index is out of range."""
    function = emitter.function
    results, failed = function.fork("array", name, values, emitter.site(node), types)
    passed = function.at
    function.at = failed
    function.end("raise", "IndexError: index out of range", [], emitter.site(node))
    function.at = passed
    return results[0] if results else NONE


def _load(emitter: Emitter, node: Op, values: list[Value]) -> Value:
    items, index = values
    length = _known_length(items)
    if length is not None and type(index.constant) is int and 0 <= index.constant < length:
        if isinstance(items.constant, tuple):
            return emitter.inference.constant(items.constant[index.constant])
        field: Value = _fields(emitter, items, "tuple", length)[index.constant]
        return field
    return _checked(emitter, node, "Get", values, emitter.inference.items(items.type))


def _add_to(emitter: Emitter, items: Value, value: Value) -> None:
    for kind in only(items.type, "list"):
        emitter.inference.widen(kind.cells[0], value.type)


def _store(emitter: Emitter, node: Op, values: list[Value]) -> Value:
    _add_to(emitter, values[0], values[2])
    return _checked(emitter, node, "Set", values)


def _push(emitter: Emitter, node: Op, values: list[Value]) -> Value:
    _add_to(emitter, *values)
    return _array(emitter, node, "Push", values)


def _pop(emitter: Emitter, node: Op, values: list[Value]) -> Value:
    return _checked(emitter, node, "Pop", values, emitter.inference.items(values[0].type))


def _exactly(emitter: Emitter, node: Op, values: list[Value]) -> Value:
    """A tuple of the items of a value that must have so many."""
    whole, count = values
    if _known_length(whole) != count.constant:
        whole = emitter.result(lambda sink: emitter.call_library("tuple_of", node, values, sink))
        whole = Value(whole.operand, whole.type)
    return whole._replace(fields=_fields(emitter, whole, "tuple", count.constant))


def _dict_part(index: int) -> Function:
    return lambda emitter, _, values: _fields(emitter, values[0], "dict", 3)[index]


def _refuse(emitter: Emitter, node: Op, values: list[Value]) -> Value:
    raise refusal(emitter.site(node), "removing a key from a dict", "store None under the key")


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
    "tuple": _term("tuple"),
    "make_dict": _term("dict"),
    "dict_keys": _dict_part(0),
    "dict_values": _dict_part(1),
    "dict_slots": _dict_part(2),
    "list": _list,
    "filled": _filled,
    "length": _length,
    "freeze": _freeze,
    "load": _load,
    "store": _store,
    "push": _push,
    "pop": _pop,
    "exactly": _exactly,
    "refuse_removal": _refuse,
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
    **dict.fromkeys(ARITHMETIC, _arithmetic),
    **dict.fromkeys(COMPARISONS, _comparison),
    **{name: _giving(function) for name, function in FUNCTIONS.items()},
    **{f"is_{tag}": _kind_test(tag) for tag in "int float bool list tuple dict absent".split()},
    "is_number": _kind_test("int", "float", "bool"),
    "is_sequence": _kind_test("list", "tuple"),
    "is_kind": _kind_test(),
    "identical": _identical,
}

TAKES_NUMBERS = {*ARITHMETIC, *COMPARISONS} - {*KEEPS_BOOLS}
"""The operators to which a bool is just 0 or 1."""
