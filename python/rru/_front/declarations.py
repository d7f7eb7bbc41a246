"""The names in a function that are not data: its imports, its nested functions, its ranges."""

from __future__ import annotations

import ast
import functools
import importlib
import sys
from collections.abc import Callable
from types import ModuleType

from .assignments import Assignments
from .binding import defaults
from .places import is_immutable
from .scope import Known, own_nodes
from .source import FunctionNode
from .translator import Callee
from .tree import (
    Const,
    Load,
    Node,
    Seq,
    Symbol,
)


class Declarations(Assignments):
    def declare_names(self, node: ast.FunctionDef) -> None:
        """Before any statement is translated, since a use may stand above the binding."""
        inner_nodes = list(own_nodes(node))
        for inner in inner_nodes:
            if isinstance(inner, ast.Import | ast.ImportFrom):
                self._bind_import(inner)
        for statement in node.body:
            if name := defined_name(statement):
                self._bind(statement, name, self.unit.declare(_defined(statement), self))
        for inner in inner_nodes:
            match inner:
                case ast.Assign([ast.Name(own)], ast.Call(ast.Name() as maker)):
                    symbol = self.scope.bindings.get(own)
                    if (
                        isinstance(symbol, Symbol)
                        and symbol.is_steady
                        and self.times_bound[own] == 1
                    ):
                        symbol.is_range = self.names(maker, range)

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

    def _run_FunctionDef(self, node: ast.FunctionDef | ast.Assign) -> Node:
        function = _defined(node)
        binding = self.scope.bindings.get(defined_name(node) or "")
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


def defined_name(statement: ast.stmt) -> str | None:
    """The name that a `def`, or an assignment of a lambda, gives to a function."""
    match statement:
        case ast.FunctionDef(name) | ast.Assign([ast.Name(name)], ast.Lambda()):
            return name
    return None


def _defined(statement: ast.stmt) -> FunctionNode:
    function = statement.value if isinstance(statement, ast.Assign) else statement
    assert isinstance(function, FunctionNode)
    return function
