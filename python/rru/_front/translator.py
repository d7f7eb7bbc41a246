"""What the translations of statements, expressions and calls to the core tree have in common."""

from __future__ import annotations

import ast
import builtins
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FunctionType, ModuleType
from typing import Any, NoReturn, Protocol

from .places import MISSING, Outside, Place, is_data
from .scope import RECEIVER, Known, Scope, parameters
from .source import FunctionNode, Site, refusal
from .tree import Assign, Block, Const, Definition, Load, Node, Symbol


class Callee:
    """A function of the user's that can be called."""

    def __init__(
        self, definition: Definition, node: FunctionNode, default: Callable[[str], Node | None]
    ) -> None:
        self.definition = definition
        self.node = node
        self.default = default
        self.takes_receiver = False
        self.clears: list[Node] | None = None
        """If it is cached: the places that call its `cache_clear`."""
        self.is_defined = True
        """False for a nested function whose `def` comes later."""


class Statement:
    """A `raise` that CPython runs after the call, with the values of these variables."""

    def __init__(self, nodes: list[ast.stmt], site: Site, function: FunctionType) -> None:
        self.nodes = nodes
        self.site = site
        self.function = function
        self.known: dict[str, object] = {}
        self.variables: list[str] = []


class Unit(Protocol):
    """All the functions that one call reaches."""

    outside: Outside
    raises: list[Statement]

    def callee(self, value: object, is_bound: bool) -> Callee | None:
        """What calling an object runs, if it is a function of the user's."""

    def declare(self, node: FunctionNode, within: Translator) -> Callee:
        """A nested function, whose body is translated later."""

    def remember(self, callee: Callee, owner: Definition, is_bounded: bool) -> Node:
        """Puts a cache in front of a function, and gives what the owner runs to make it."""


class Translator(ABC):
    """Translates one function's body. The library's functions have no `function` and no sites."""

    def __init__(
        self,
        unit: Unit,
        definition: Definition,
        function: FunctionType | None,
        lines: list[str],
        scope: Scope,
        bound: Counter[str],
    ) -> None:
        self.unit = unit
        self.definition = definition
        self.function = function
        self.lines = lines
        self.scope = scope
        self.times_bound = bound
        self.loops: list[tuple[Block, Block]] = []
        """For each loop around the statement: the blocks that `break` and `continue` leave."""

    @abstractmethod
    def value(self, node: ast.expr) -> Node: ...

    @abstractmethod
    def test(self, node: ast.expr) -> Node:
        """An expression of which only the truth matters."""

    @abstractmethod
    def assign(self, target: ast.expr, value: Node) -> Node: ...

    @abstractmethod
    def invoke(self, node: ast.expr, arguments: list[Node]) -> Node:
        """A call of the function that an expression names."""

    def site(self, node: ast.AST) -> Site | None:
        if self.function is None:
            return None
        return Site(self.function.__code__.co_filename, self.lines, self.definition.name, node)

    def refuse(self, node: ast.AST, construct: str, instead: str) -> NoReturn:
        raise refusal(self.site(node), construct, instead)

    def temporary(self, name: str = "value") -> Symbol:
        return Symbol(name, self.definition)

    def save(self, value: Node, steps: list[Node], name: str = "value") -> Symbol:
        """Adds a step that keeps a value in a new variable."""
        symbol = self.temporary(name)
        steps.append(Assign(symbol, value))
        return symbol

    def hold(self, value: Node, steps: list[Node]) -> Callable[[], Node]:
        """Evaluates a value now, and gives a way to use it again within the same expression."""
        if isinstance(value, Const):
            constant = value.value
            return lambda: Const(constant)
        if isinstance(value, Load) and value.symbol.is_steady:
            value.is_check = True
            steps.append(value)
            symbol = value.symbol
        else:
            symbol = self.save(value, steps)
            symbol.is_saved = True
        return lambda: Load(symbol)

    @contextmanager
    def inside(self, scope: Scope) -> Iterator[None]:
        outer = self.scope
        self.scope = scope
        try:
            yield
        finally:
            self.scope = outer

    def inner_scope(self, names: list[str]) -> Scope:
        scope = Scope(self.scope)
        scope.bindings.update({name: self.temporary(name) for name in names})
        return scope

    def apply_lambda(self, node: ast.Lambda, arguments: list[Node]) -> list[Node]:
        """The steps of a lambda that is called where it is written."""
        names = parameters(node)
        if len(node.args.args) != len(arguments) or len(names) != len(arguments):
            self.refuse(node, "this lambda", f"give it {len(arguments)} plain parameter")
        if any(isinstance(inner, ast.NamedExpr) for inner in ast.walk(node)):
            self.refuse(node, "`:=` in a lambda", "write a nested def")
        with self.inside(self.inner_scope(names)):
            targets = [ast.Name(name, ast.Store()) for name in names]
            pairs = zip(targets, arguments, strict=True)
            return [*(self.assign(*pair) for pair in pairs), self.value(node.body)]

    def place(self, node: ast.expr) -> Place | None:
        """Where a name or an attribute is, if it is outside the function."""
        if isinstance(node, ast.Name) and self.scope.find(node.id) is None:
            return self._outer_place(node.id)
        if isinstance(node, ast.Attribute) and (holder := self.known(node.value)):
            if holder.value is RECEIVER:
                return Place(None, self._mangled(node.attr))
            if isinstance(holder.value, ModuleType) and node.attr in vars(holder.value):
                return Place(vars(holder.value), node.attr)
            if isinstance(holder.value, ModuleType | type):
                return Place(holder.value, self._mangled(node.attr))
        return None

    def known(self, node: ast.expr) -> Known | None:
        """The object that an expression names, unless it is data or nothing."""
        if isinstance(node, ast.Name) and isinstance(found := self.scope.find(node.id), Known):
            return found
        place = self.place(node)
        if place is None:
            return None
        value = place.read(self.unit.outside.receiver)
        if value is MISSING or is_data(value):
            return None
        return Known(self.unit.outside.fix(place))

    def names(self, node: ast.expr, *objects: object) -> bool:
        known = self.known(node)
        return known is not None and any(known.value is value for value in objects)

    def _outer_place(self, name: str) -> Place:
        function: Any = self.function
        if function is None:
            return Place(vars(builtins), name)
        free = function.__code__.co_freevars
        if name in free:
            return Place(function.__closure__[free.index(name)], "cell_contents")
        own = Place(function.__globals__, name)
        if name in function.__globals__:
            return own
        self.unit.outside.fix(own)
        return Place(function.__builtins__, name)

    def _mangled(self, name: str) -> str:
        """A private name, as the class around the function spells it."""
        if self.function is None or not name.startswith("__") or name.endswith("__"):
            return name
        owner = self.function.__qualname__.split(".")[-2:][0]
        return f"_{owner.lstrip('_')}{name}"
