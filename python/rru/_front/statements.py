"""Translates statements, and so a function's whole body."""

from __future__ import annotations

import ast
import functools
import importlib
import sys
from collections.abc import Callable
from types import ModuleType

from . import calls
from .binding import defaults
from .expressions import Expressions
from .iteration import bounds, counter_name, is_lazy, is_range, iterable
from .places import is_immutable
from .reducers import listed
from .scope import Known, own_nodes
from .source import FunctionNode
from .translator import Callee, Statement
from .tree import (
    UNBOUND,
    Assign,
    Block,
    Const,
    If,
    Leave,
    Load,
    Loop,
    Node,
    Op,
    Raise,
    Seq,
    Symbol,
    holding,
    unless,
)

OBJECTS = "objects with state", "keep the state in variables, lists or dicts"
REFUSED = {
    "Try": ("try", "test for the case beforehand, or catch the exception outside"),
    "With": ("with", "do input and output outside the compiled function"),
    "ClassDef": OBJECTS,
    "Match": ("match", "write if and elif"),
}
IN_PLACE = {"+": "+=", "*": "*=", "|": "|="}
"""The operators that change a list or a dict, where the others make a new value."""


class Statements(Expressions):
    def translate(self, node: FunctionNode) -> None:
        """Fills in the definition's body."""
        body = self.definition.body
        if isinstance(node, ast.Lambda):
            holding(body, Leave(body, self.value(node.body)))
            return
        for inner in own_nodes(node):
            if isinstance(inner, ast.Yield | ast.YieldFrom):
                self.value(inner)
            elif isinstance(inner, ast.Import | ast.ImportFrom):
                self._bind_import(inner)
        for inner in own_nodes(node):
            match inner:
                case ast.Assign([ast.Name(own)], ast.Call(maker)) if self.times_bound[own] == 1:
                    symbol = self.scope.bindings.get(own)
                    if isinstance(symbol, Symbol) and symbol.is_steady:
                        symbol.is_range = (
                            isinstance(maker, ast.Name)
                            and maker.id == "range"
                            and self.names(maker, range)
                        )
        for statement in node.body:
            if name := _defined_name(statement):
                self._bind(statement, name, self.unit.declare(_defined(statement), self))
        holding(body, *self.block(node.body), Leave(body, Const(None)))

    def block(self, statements: list[ast.stmt]) -> list[Node]:
        steps = []
        match statements:
            case [*before, ast.Assign([ast.Name()], text) as message, ast.Raise() as error] if (
                _has_text(text)
            ):
                return [*self.block(before), self._run_Raise(error, message)]
        for statement in statements:
            kind = "FunctionDef" if _defined_name(statement) else type(statement).__name__
            translate = getattr(self, f"_run_{kind}", None)
            if translate is None:
                general = f"this statement ({kind})", "spell it with simpler ones"
                self.refuse(statement, *REFUSED.get(kind, general))
            steps.append(translate(statement))
        return steps

    def _bind(self, node: ast.AST, name: str, value: object) -> None:
        if self.times_bound[name] > 1 or not isinstance(self.scope.bindings.get(name), Symbol):
            self.refuse(node, "functions as data", f"give the name {name} to nothing else")
        self.scope.bindings[name] = Known(value)

    def _bind_import(self, node: ast.Import | ast.ImportFrom) -> None:
        def module(name: str | None) -> ModuleType:
            if not name or name.partition(".")[0] not in sys.stdlib_module_names:
                self.refuse(node, "this import", "move it to the top of the file")
            return importlib.import_module(name)

        for alias in node.names:
            name = alias.asname or alias.name.partition(".")[0]
            if isinstance(node, ast.Import):
                value: object = module(alias.name if alias.asname else name)
            else:
                value = getattr(module(None if node.level else node.module), alias.name, [])
                if isinstance(value, list | dict | tuple) and not is_immutable(value):
                    self.refuse(node, "this import", "move it to the top of the file")
            self._bind(node, name, value)

    def assign(self, target: ast.expr, value: Node) -> Node:
        site = self.site(target)
        if isinstance(target, ast.Name):
            return Assign(self._variable(target), value)
        if isinstance(target, ast.Tuple | ast.List):
            return self._unpack(target, value)
        if not isinstance(target, ast.Subscript):
            self.refuse(target, *OBJECTS)
        items = self.value(target.value)
        if isinstance(target.slice, ast.Slice):
            return Op("set_slice", site, value, items, *self.slice_parts(target.slice))
        return Op("set_item", site, value, items, self.value(target.slice))

    def _variable(self, name: ast.Name) -> Symbol:
        symbol = self.scope.find(name.id)
        if not isinstance(symbol, Symbol):
            self.refuse(name, "writes to globals", "return the new value")
        return symbol

    def _unpack(self, target: ast.Tuple | ast.List, value: Node) -> Node:
        site = self.site(target)
        targets = [own.value if isinstance(own, ast.Starred) else own for own in target.elts]
        stars = [index for index, own in enumerate(target.elts) if isinstance(own, ast.Starred)]
        steps: list[Node] = []
        if not stars and isinstance(value, Op) and value.name == "tuple":
            if len(value.parts) == len(targets):
                saved = [self.save(part, steps) for part in value.parts]
                return Seq(*steps, *map(self.assign, targets, map(Load, saved)))
        if stars:
            value = Op("split_at_star", site, value, Const(stars[0]), Const(len(targets)))
        whole = self.save(Op("exactly", site, value, Const(len(targets))), steps)
        parts = [Op("get_item", site, Load(whole), Const(index)) for index in range(len(targets))]
        return Seq(*steps, *map(self.assign, targets, parts))

    def _run_Assign(self, node: ast.Assign) -> Node:
        first = node.targets[0]
        if isinstance(first, ast.Name) and is_range(self, first):
            return Assign(self._variable(first), bounds(self, node.value))
        takes_items = isinstance(first, ast.Tuple | ast.List) or (
            isinstance(first, ast.Subscript) and isinstance(first.slice, ast.Slice)
        )
        if len(node.targets) == 1:
            if takes_items and is_lazy(self, node.value):
                return self.assign(first, listed(self, node.value))
            return self.assign(first, self.value(node.value))
        value = self.value(node.value)
        if isinstance(value, Const):
            return Seq(*(self.assign(target, Const(value.value)) for target in node.targets))
        steps: list[Node] = []
        saved = self.save(value, steps)
        return Seq(*steps, *(self.assign(target, Load(saved)) for target in node.targets))

    def _run_AnnAssign(self, node: ast.AnnAssign) -> Node:
        return self.assign(node.target, self.value(node.value)) if node.value else Seq()

    def _run_AugAssign(self, node: ast.AugAssign) -> Node:
        site = self.site(node)
        name = self.operator(node, node.op)

        def updated(old: Node) -> Node:
            if name == "+" and is_lazy(self, node.value):
                return calls.extended(self, Op("extensible", site, old), node.value)
            return Op(IN_PLACE.get(name, name), site, old, self.value(node.value))

        target = node.target
        if isinstance(target, ast.Name):
            symbol = self._variable(target)
            return Assign(symbol, updated(Load(symbol, site)))
        if not isinstance(target, ast.Subscript):
            self.refuse(target, *OBJECTS)
        part = target.slice
        kind = "slice" if isinstance(part, ast.Slice) else "item"
        steps: list[Node] = []
        held = [self.hold(self.value(target.value), steps)]
        for index in self.slice_parts(part) if isinstance(part, ast.Slice) else [self.value(part)]:
            held.append(self.hold(index, steps))
        new = updated(Op(f"get_{kind}", site, *(own() for own in held)))
        return Seq(*steps, Op(f"set_{kind}", site, new, *(own() for own in held)))

    def _run_Delete(self, node: ast.Delete) -> Node:
        return Seq(*map(self._delete, node.targets))

    def _delete(self, target: ast.expr) -> Node:
        site = self.site(target)
        if isinstance(target, ast.Name):
            symbol = self._variable(target)
            return Seq(Load(symbol, site), Assign(symbol, Const(UNBOUND)))
        if isinstance(target, ast.Tuple | ast.List):
            return Seq(*map(self._delete, target.elts))
        if not isinstance(target, ast.Subscript):
            self.refuse(target, *OBJECTS)
        items = self.value(target.value)
        if isinstance(target.slice, ast.Slice):
            return Op("delete_slice", site, items, *self.slice_parts(target.slice))
        return Op("delete_item", site, items, self.value(target.slice))

    def _run_Expr(self, node: ast.Expr) -> Node:
        return Seq() if isinstance(node.value, ast.Constant) else self.value(node.value)

    def _run_Pass(self, _: ast.stmt) -> Node:
        return Seq()

    _run_Global = _run_Nonlocal = _run_Import = _run_ImportFrom = _run_Pass

    def _run_Return(self, node: ast.Return) -> Node:
        return Leave(self.definition.body, self.value(node.value) if node.value else Const(None))

    def _run_If(self, node: ast.If) -> Node:
        return If(self.test(node.test), Seq(*self.block(node.body)), Seq(*self.block(node.orelse)))

    def _run_Break(self, _: ast.Break) -> Node:
        return Leave(self.loops[-1][0])

    def _run_Continue(self, _: ast.Continue) -> Node:
        return Leave(self.loops[-1][1])

    def _loop_body(self, statements: list[ast.stmt], whole: Block) -> Node:
        turn = Block()
        self.loops.append((whole, turn))
        holding(turn, *self.block(statements))
        self.loops.pop()
        return turn

    def _run_While(self, node: ast.While) -> Node:
        whole = Block()
        done = Block() if node.orelse else whole
        body = Seq(unless(self.test(node.test), Leave(done)), self._loop_body(node.body, whole))
        loop = holding(done, Loop(self.site(node), body))
        return holding(whole, loop, *self.block(node.orelse)) if node.orelse else loop

    def _run_For(self, node: ast.For) -> Node:
        whole = Block()
        plan = iterable(self, node.iter, counter_name(node.target))

        def turn(item: Node) -> Node:
            return Seq(self.assign(node.target, item), self._loop_body(node.body, whole))

        repeated = plan.each(turn, node)
        if plan.counter and isinstance(node.target, ast.Name):
            loop = next(own for own in repeated.walk() if isinstance(own, Loop))
            loop.counting = self._variable(node.target), plan.counter
        return holding(whole, *plan.start, repeated, *self.block(node.orelse))

    def _run_Assert(self, node: ast.Assert) -> Node:
        if sys.flags.optimize:
            return Seq()
        error = ast.Call(ast.Name("AssertionError", ast.Load()), [node.msg] if node.msg else [], [])
        statement = ast.fix_missing_locations(ast.copy_location(ast.Raise(error, None), node))
        return unless(self.test(node.test), self._run_Raise(statement))

    def _run_Raise(self, node: ast.Raise, message: ast.Assign | None = None) -> Node:
        """`message` is a statement just before it that makes its text."""
        site = self.site(node)
        if self.function is None or site is None:
            return self._library_raise(node)
        statement = Statement([message, node] if message else [node], site, self.function)
        names = _names(node)
        if message:
            names = names - _names(message.targets[0]) | _names(message.value)
        values: list[Node] = []
        for name in sorted(names):
            binding = self.scope.find(name)
            if getattr(binding, "is_range", False):
                self.refuse(node, "a range in raise", "give its bounds")
            if isinstance(binding, Symbol):
                statement.variables.append(name)
                values.append(Load(binding, may_be_unbound=True))
            elif binding is not None and isinstance(binding.value, Callee):
                self.refuse(node, "a nested function in raise", "call it beforehand")
            elif binding is not None:
                statement.known[name] = binding.value
        self.unit.raises.append(statement)
        return Raise("raise", str(len(self.unit.raises) - 1), site, *values)

    def _library_raise(self, node: ast.Raise) -> Node:
        match node.exc:
            case ast.Call(ast.Name(kind), [ast.Constant(str(message))]):
                return Raise(kind, message, None)
            case ast.Call(ast.Name(kind), values):
                return Raise(kind, "", None, *map(self.value, values))
        raise AssertionError(ast.dump(node))

    def _run_FunctionDef(self, node: ast.FunctionDef | ast.Assign) -> Node:
        function = _defined(node)
        binding = self.scope.bindings.get(_defined_name(node) or "")
        callee = binding.value if isinstance(binding, Known) else None
        if not isinstance(callee, Callee) or callee.node is not function:
            self.refuse(node, "a def in a branch or a loop", "move it to the top of the function")
        steps: list[Node] = []
        for decorator in getattr(function, "decorator_list", []):
            steps.append(self._decorate(callee, decorator))
        values = {
            name: self._default(self.value(value), steps)
            for name, value in defaults(function.args).items()
        }
        callee.default = lambda name: values[name]() if name in values else None
        callee.is_defined = True
        return Seq(*steps)

    def _default(self, value: Node, steps: list[Node]) -> Callable[[], Node]:
        if isinstance(value, Const):
            return self.hold(value, steps)
        saved = self.save(value, steps, "default")
        return lambda: Load(saved)

    def _decorate(self, callee: Callee, node: ast.expr) -> Node:
        maker = node.func if isinstance(node, ast.Call) else node
        if self.names(maker, functools.cache):
            return self.unit.remember(callee, self.definition, is_bounded=False)
        if not self.names(maker, functools.lru_cache):
            self.refuse(node, "this decorator on a nested def", "use functools.cache, or none")
        sizes = (
            [*node.args, *(own.value for own in node.keywords)]
            if isinstance(node, ast.Call)
            else []
        )
        is_unbounded = any(isinstance(own, ast.Constant) and own.value is None for own in sizes)
        return self.unit.remember(callee, self.definition, is_bounded=not is_unbounded)


def _has_text(node: ast.expr) -> bool:
    return any(isinstance(getattr(own, "value", None), str) for own in ast.walk(node))


def _names(node: ast.AST) -> set[str]:
    return {own.id for own in ast.walk(node) if isinstance(own, ast.Name)}


def _defined_name(statement: ast.stmt) -> str | None:
    """The name that a `def`, or an assignment of a lambda, gives to a function."""
    match statement:
        case ast.FunctionDef(name) | ast.Assign([ast.Name(name)], ast.Lambda()):
            return name
    return None


def _defined(statement: ast.stmt) -> FunctionNode:
    function = statement.value if isinstance(statement, ast.Assign) else statement
    assert isinstance(function, FunctionNode)
    return function
