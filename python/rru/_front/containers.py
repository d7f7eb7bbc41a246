"""The primitives on tuples, lists and dicts, and what they tell of the kinds of items."""

from __future__ import annotations

from collections.abc import Callable

from .emitter import Emitter
from .kinds import (
    INT,
    NEVER,
    NONE,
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

Function = Callable[[Emitter, Op, list[Value]], Value]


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


def _change(emitter: Emitter, items: Value, added: Type, is_being_made: bool = False) -> None:
    for kind in only(items.type, "list"):
        emitter.inference.widen(kind.cells[0], added)
        kind.is_changed |= not is_being_made


def _store(emitter: Emitter, node: Op, values: list[Value]) -> Value:
    _change(emitter, values[0], values[2].type)
    return _checked(emitter, node, "Set", values)


def _push(emitter: Emitter, node: Op, values: list[Value]) -> Value:
    _change(emitter, values[0], values[1].type, is_being_made=node.name == "gather")
    return _array(emitter, node, "Push", values)


def _pop(emitter: Emitter, node: Op, values: list[Value]) -> Value:
    _change(emitter, values[0], NEVER)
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


CONTAINERS: dict[str, Function] = {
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
    "gather": _push,
    "pop": _pop,
    "exactly": _exactly,
    "refuse_removal": _refuse,
}
