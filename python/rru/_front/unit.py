"""Translates all the functions that a call reaches."""

from __future__ import annotations

import functools
import os
import sys
from collections.abc import Callable
from types import FunctionType
from typing import Any

from .._core import Dispatcher
from . import flow, library
from .binding import positional
from .calls import call_of
from .places import Outside, Place, is_data, is_immutable
from .scope import NO_KEYWORDS, RECEIVER, Known, Scope, function_scope, parameters
from .source import FunctionNode, find, refusal
from .statements import Statements
from .translator import Callee, Statement, Translator
from .tree import Assign, Const, Definition, Leave, Load, Loop, Node, Seq, Symbol, holding

CACHE = type(functools.cache(len))


def unwrapped(value: Any) -> tuple[object, Any]:
    """The function under any caches and `rru.jit`s, and the outermost cache if there is one."""
    cache = None
    while isinstance(value, CACHE | Dispatcher):
        cache = cache or (value if isinstance(value, CACHE) else None)
        value = value.__wrapped__
    return value, cache


class Cache:
    """A function that `functools` remembers the answers of."""

    def __init__(self, definition: Definition, owner: Definition, is_bounded: bool) -> None:
        self.definition = definition
        self.owner = owner
        self.is_bounded = is_bounded
        self.start = Seq()
        """What the owner runs to make it."""
        self.clears: list[Node] = []


class Unit:
    def __init__(self, outside: Outside) -> None:
        self.outside = outside
        self.raises: list[Statement] = []
        self.entry = Definition("the call", None)
        self.definitions = [self.entry]
        self.caches: list[Cache] = []
        self._start = Seq()
        self._callees: dict[tuple[object, bool, bool], Callee] = {}
        self._defaults: dict[FunctionType, dict[str, object]] = {}
        self._pending: list[Callable[[], None]] = []

    def translate(self, function: object, count: int, keywords: list[str], is_method: bool) -> None:
        """Makes the entry, which passes its inputs to the function, and all that this reaches."""
        callee = self.callee(function, is_method)
        if callee is None:
            raise refusal(None, repr(function), "rru.jit takes a function written in Python")
        entry = self.entry
        entry.site = callee.definition.site
        entry.parameters = [Symbol("argument", entry) for _ in range(count + len(keywords))]
        given: list[Node] = [Load(symbol) for symbol in entry.parameters]
        named = dict(zip(keywords, given[count:], strict=True))
        call = call_of(callee, entry.site, given[:count], named)
        holding(entry.body, self._start, Leave(entry.body, call))
        while self._pending:
            self._pending.pop(0)()

    def callee(self, value: object, is_bound: bool) -> Callee | None:
        function, cache = unwrapped(value)
        if not isinstance(function, FunctionType) or _is_standard(function):
            return None
        key = function, is_bound, cache is not None
        if key not in self._callees:
            # IPython's autoreload replaces the code of a function that stays the same object.
            self.outside.fix(Place(function, "__code__"))
            node, lines = find(function)
            callee = self._callees[key] = self._declare(node, function, lines, None, is_bound)
            callee.default = functools.partial(self._default, function, callee)
            if cache is not None:
                is_bounded = cache.cache_info().maxsize is not None
                self._start.parts.append(self.remember(callee, self.entry, is_bounded))
        return self._callees[key]

    def declare(self, node: FunctionNode, within: Translator) -> Callee:
        callee = self._declare(node, within.function, within.lines, within.scope, False)
        callee.is_defined = False
        return callee

    def remember(self, callee: Callee, owner: Definition, is_bounded: bool) -> Node:
        self.caches.append(Cache(callee.definition, owner, is_bounded))
        callee.clears = self.caches[-1].clears
        return self.caches[-1].start

    def assignments(self, symbol: Symbol) -> list[Assign]:
        nodes = (node for definition in self.definitions for node in definition.body.walk())
        return [node for node in nodes if isinstance(node, Assign) and node.symbol is symbol]

    def is_settled(self, symbol: Symbol) -> bool:
        """Whether a variable has one value for as long as its function runs."""
        assignments = self.assignments(symbol)
        if symbol.owner is None or not assignments:
            return True
        if len(assignments) > 1 or symbol in symbol.owner.parameters or not symbol.is_steady:
            return False
        loops = [node for node in symbol.owner.body.walk() if isinstance(node, Loop)]
        return not any(assignments[0] in loop.walk() for loop in loops)

    def _declare(
        self,
        node: FunctionNode,
        function: FunctionType | None,
        lines: list[str],
        parent: Scope | None,
        is_bound: bool,
    ) -> Callee:
        definition = Definition(getattr(node, "name", "<lambda>"), None)
        scope, times_bound = function_scope(node, definition, parent)
        translator = Statements(self, definition, function, lines, scope, times_bound)
        definition.site = translator.site(node)
        names = parameters(node)
        known = {names[-1]: NO_KEYWORDS} if node.args.kwarg else {}
        if is_bound:
            if not positional(node.args):
                translator.refuse(node, "this method", "give it a parameter self")
            known[names[0]] = RECEIVER
        scope.bindings.update({name: Known(value) for name, value in known.items()})
        bindings = [scope.bindings[name] for name in names]
        definition.parameters = [own for own in bindings if isinstance(own, Symbol)]
        self.definitions.append(definition)
        self._pending.append(lambda: translator.translate(node))
        callee = Callee(definition, node, lambda _: None)
        callee.takes_receiver = is_bound
        return callee

    def _default(self, function: FunctionType, callee: Callee, name: str) -> Node | None:
        names = positional(callee.node.args)
        if name in names:
            values = self.outside.fix(Place(function, "__defaults__")) or ()
            holder = dict(zip(reversed(names), reversed(values), strict=False))
        else:
            holder = self.outside.fix(Place(function, "__kwdefaults__")) or {}
        if name not in holder:
            return None
        value = holder[name]
        if not is_data(value):
            construct = f"the default of {name}, a {type(value).__name__}"
            raise refusal(callee.definition.site, construct, "make it None, or a number")
        if name in names and is_immutable(value):
            return Const(value)
        if name in names:
            holder = self._defaults.setdefault(function, holder)
        return self.outside.data(Place(holder, name), name)


def _is_standard(function: FunctionType) -> bool:
    """Whether it is from the standard library, whose insides would make a puzzling error."""
    package = (function.__module__ or "").partition(".")[0]
    file = function.__code__.co_filename
    return package in sys.stdlib_module_names and file.startswith(
        (os.path.dirname(os.__file__), "<")
    )


@functools.cache
def library_definition(name: str) -> Definition:
    """A function of the library. It is shared by every compilation, and never changed."""
    unit = Unit(Outside({}, None))
    node = library.syntax(name)
    definition = unit._declare(node, None, [], None, False).definition
    unit._pending.pop()()
    flow.analyse([definition])
    return definition
