"""What is known of values before a call runs.

A type is the set of kinds that a value may have. Each place that makes a list, a tuple or a dict has
its own kind, with a cell for the type of what it may hold. Aliases share the kind, so a store through
one is seen through all. Cells only grow, and code that has read one is lowered again when it does.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

from .._core import describe
from .tree import ABSENT, UNBOUND, Marker


class Kind:
    def __init__(self, tag: str, length: int | None = None) -> None:
        self.tag = tag
        self.length = length
        """That of a tuple, if it is known. A dict is a term with three fields."""
        self.is_changed = False
        """Whether the program may change such a list after making it."""
        self.cells = [Cell() for _ in range(1 if length is None else length)]


Type = frozenset[Kind]
NEVER: Type = frozenset()


class Cell:
    def __init__(self) -> None:
        self.type = NEVER
        self.readers: dict[object, None] = {}


def _scalar(tag: str) -> Type:
    return frozenset([Kind(tag, 0)])


SCALARS = {tag: _scalar(tag) for tag in ("int", "float", "bool", "none", "unbound", "absent")}
INT = SCALARS["int"]
FLOAT = SCALARS["float"]
BOOL = SCALARS["bool"]
NUMBER = INT | FLOAT


def tags(type_: Type) -> set[str]:
    return {kind.tag for kind in type_}


def only(type_: Type, *wanted: str) -> Type:
    return frozenset([kind for kind in type_ if kind.tag in wanted])


def union(types: Iterable[Type]) -> Type:
    return NEVER.union(*types)


Operand = int | tuple[object]
"""A variable of the IR, or a constant in a tuple."""


class Value(NamedTuple):
    operand: Operand
    type: Type
    fields: tuple[Value, ...] | None = None
    """Those of a tuple that the same function has built or taken apart."""

    @property
    def constant(self) -> Any:
        """`UNBOUND` if it is none."""
        return UNBOUND if isinstance(self.operand, int) else self.operand[0]


def integer(number: int) -> Value:
    return Value((number,), INT)


TRUE = Value((True,), BOOL)
FALSE = Value((False,), BOOL)
NONE = Value((None,), SCALARS["none"])
NOT_BOUND = Value((UNBOUND,), SCALARS["unbound"])
NOTHING = Value((0,), NEVER)
"""The value on a route that is never taken."""


class Inference:
    """The cells of one compilation, and the code that must be lowered again."""

    def __init__(self) -> None:
        self.reader: object = None
        self.stale: dict[Any, None] = {}
        self._described: dict[object, Type] = {}

    def read(self, cell: Cell) -> Type:
        cell.readers[self.reader] = None
        return cell.type

    def widen(self, cell: Cell, type_: Type) -> None:
        if not type_ <= cell.type:
            cell.type |= type_
            self.stale.update(cell.readers)
            cell.readers = {}

    def items(self, type_: Type) -> Type:
        """What the lists and tuples of a type may hold."""
        cells = (cell for kind in only(type_, "list", "tuple") for cell in kind.cells)
        return union(map(self.read, cells))

    def field(self, type_: Type, index: int, length: int) -> Type:
        """What terms of this length may hold at an index."""
        kinds = (kind for kind in type_ if kind.length in (length, None))
        return union(self.read(kind.cells[index if kind.length else 0]) for kind in kinds)

    def is_immutable(self, type_: Type) -> bool:
        return not only(self._within(type_), "list", "dict")

    def is_never_changed(self, type_: Type) -> bool:
        return not any(kind.is_changed for kind in self._within(type_))

    def _within(self, type_: Type) -> Type:
        """Its kinds, and all that they may hold. A dict's slots are no part of its value."""
        seen = NEVER
        while not type_ <= seen:
            seen |= type_
            type_ = union(
                cell.type
                for kind in type_
                for cell in kind.cells[: 2 if kind.tag == "dict" else None]
            )
        return seen

    def constant(self, value: object) -> Value:
        if type(value) is int:
            return Value((value,), INT)
        if isinstance(value, Marker):
            return Value((value,), SCALARS[value] if value in (UNBOUND, ABSENT) else NEVER)
        return Value((value,), self.described(describe(value)))

    def described(self, description: tuple[Any, ...]) -> Type:
        """The type of an input. Equal descriptions give one kind, since they may be of one list."""
        tag, *groups = description
        if tag in SCALARS:
            return SCALARS[tag]
        if description not in self._described:
            if tag == "fields":
                kind = _holding("tuple", [self.described(field) for field in groups[0]])
            else:
                held = [union(map(self.described, group)) for group in groups]
                if tag == "dict":
                    kind = _holding(tag, [frozenset([_items("list", own)]) for own in [*held, INT]])
                else:
                    kind = _items(tag, held[0])
            self._described[description] = frozenset([kind])
        return self._described[description]


def _holding(tag: str, fields: list[Type]) -> Kind:
    kind = Kind(tag, len(fields))
    for cell, field in zip(kind.cells, fields, strict=True):
        cell.type = field
    return kind


def _items(tag: str, items: Type) -> Kind:
    kind = Kind(tag)
    kind.cells[0].type = items
    return kind
