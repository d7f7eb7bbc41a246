"""What a function reads from outside itself: globals, closure variables, attributes, defaults.

A number or a tuple becomes a constant of the code, with a guard that each call checks. If it is
later found to have changed, it becomes an input instead, as a list or a dict always does.
"""

from __future__ import annotations

from typing import Any

from .tree import Const, Load, Node, Symbol

MISSING: Any = object()
SCALARS = (int, float, bool, type(None))


class Place:
    """A key of a dict, an attribute of an object, or with no holder a method of the call's `self`."""

    def __init__(self, holder: object, name: str) -> None:
        self.holder = holder
        self.name = name
        self.key = id(holder), name

    def read(self, receiver: object = None) -> Any:
        if isinstance(self.holder, dict):
            return self.holder.get(self.name, MISSING)
        if self.holder is None:
            method = getattr(receiver, self.name, MISSING)
            return getattr(method, "__func__", method)
        try:
            return getattr(self.holder, self.name, MISSING)
        except ValueError:
            # An empty cell.
            return MISSING


class Guard:
    def __init__(self, place: Place, value: object) -> None:
        self.place = place
        self.expected = [] if value is MISSING else [value]


History = dict[tuple[int, str], object]
"""For each place, the first constant that a variant of the function had there; or `MISSING` once it
has changed."""


class Outside:
    """The places that one compilation has read."""

    def __init__(self, history: History, receiver: object) -> None:
        self.history = history
        self.receiver = receiver
        self.guards: dict[tuple[int, str], Guard] = {}
        self.inputs: dict[Symbol, tuple[Place, object]] = {}
        self.snapshots: list[tuple[dict[Any, Any], dict[Any, Any]]] = []
        self._symbols: dict[tuple[int, str], Symbol] = {}

    def fix(self, place: Place) -> Any:
        """What the place holds, which the code may take for granted."""
        value = place.read(self.receiver)
        self.guards[place.key] = Guard(place, value)
        return value

    def data(self, place: Place, name: str) -> Node:
        """The value at a place that holds data."""
        value = place.read()
        if is_immutable(value):
            if self.history.setdefault(place.key, value) is value:
                self.guards[place.key] = Guard(place, value)
                return Const(value)
            self.history[place.key] = MISSING
        symbol = self._symbols.setdefault(place.key, Symbol(name, None))
        self.inputs[symbol] = place, value
        return Load(symbol)


def is_data(value: object) -> bool:
    return type(value) in (*SCALARS, tuple, list, dict)


def is_immutable(value: object) -> bool:
    if type(value) is tuple:
        return all(is_immutable(item) for item in value)
    return type(value) in SCALARS
