"""Where the value of an expression goes.

An expression may end on several routes, as `a if c else b` does. Each hands its value to the same
sink. A sink that returns the value makes tail calls; one that tests it makes `and` and `or` into
jumps; and one that joins the routes gives the variables that differ between them new names.
"""

from __future__ import annotations

from collections.abc import Callable

from .ir import DEAD, Function
from .kinds import NOT_BOUND, NOTHING, Operand, Type, Value, union
from .tree import Symbol, Symbols, in_order

Variables = dict[Symbol, Value]
"""It is never changed: a route that assigns makes a new one."""

Sink = Callable[[Variables, Value], None]
"""Takes the value on the function's open edge."""


Route = tuple[int, Variables, Value]
"""An open edge, with the variables and the value on it."""


class Join:
    def __init__(self, function: Function) -> None:
        self.function = function
        self.routes: list[Route] = []

    def take(self, variables: Variables, value: Value = NOTHING) -> None:
        if self.function.at != DEAD:
            self.routes.append((self.function.at, variables, value))
        self.function.at = DEAD

    def take_without_value(self, variables: Variables, _: Value) -> None:
        self.take(variables)

    def finish(self, live: Symbols) -> tuple[Variables, Value]:
        """Goes on where the routes meet."""
        function = self.function
        if len(self.routes) <= 1:
            function.at, variables, value = self.routes[0] if self.routes else (DEAD, {}, NOTHING)
            return variables, value
        copies: list[tuple[int, list[Value]]] = []

        def merged(values: list[Value], name: str | None) -> Value:
            type_ = union(value.type for value in values)
            if all(is_same(value.operand, values[0].operand) for value in values):
                return values[0]._replace(type=type_)
            copies.append((function.variable(name), values))
            return Value(copies[-1][0], type_)

        edges, sets, results = zip(*self.routes, strict=True)
        variables = {}
        for symbol in in_order(live):
            values = [own.get(symbol, NOT_BOUND) for own in sets]
            is_shared = all([value is values[0] for value in values])
            variables[symbol] = values[0] if is_shared else merged(values, symbol.name)
        value = merged(list(results), None)
        meeting = function.label()
        for index, edge in enumerate(edges):
            function.at = edge
            for variable, values in copies:
                function.copy(variable, values[index])
            function.goto(meeting)
        function.at = meeting
        return variables, value


def is_same(a: Operand, b: Operand) -> bool:
    """Equal constants may still differ, as 1 and True do, or 0.0 and -0.0."""
    if isinstance(a, int) or isinstance(b, int):
        return a == b
    return a[0] is b[0] or (type(a[0]) is int and type(b[0]) is int and a == b)


def narrowed(variables: Variables, value: Value, type_: Type) -> Variables:
    """The variables on a route where a test has shown that a value has this type."""
    return {
        symbol: own._replace(type=own.type & type_) if own.operand == value.operand else own
        for symbol, own in variables.items()
    }
