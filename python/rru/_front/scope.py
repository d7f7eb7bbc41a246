"""Which variable, function or module a name stands for, by Python's rules."""

from __future__ import annotations

import ast
from collections import Counter
from collections.abc import Iterator

from .source import FunctionNode
from .tree import Definition, Symbol


class Known:
    """An object that is not data, and is known while compiling: a function, a class, a module."""

    def __init__(self, value: object) -> None:
        self.value = value


RECEIVER = object()
"""What `self` is known as."""
NO_KEYWORDS = object()
"""What a parameter `**keywords` is known as. Calls that would fill it are refused."""

Binding = Symbol | Known | None
"""`None` is for a name that is declared `global`."""


class Scope:
    def __init__(self, parent: Scope | None) -> None:
        self.parent = parent
        self.bindings: dict[str, Binding] = {}

    def find(self, name: str) -> Binding:
        if name in self.bindings:
            return self.bindings[name]
        return self.parent.find(name) if self.parent else None


def parameters(node: FunctionNode) -> list[str]:
    arguments = node.args
    every = [*arguments.posonlyargs, *arguments.args, arguments.vararg, *arguments.kwonlyargs]
    return [argument.arg for argument in [*every, arguments.kwarg] if argument]


def own_nodes(node: FunctionNode) -> Iterator[ast.AST]:
    """The nodes of a function's body, without the bodies of those that it defines, and without the
    targets of its comprehensions."""
    pending: list[ast.AST] = [*node.body] if isinstance(node.body, list) else [node.body]
    while pending:
        inner = pending.pop()
        yield inner
        if isinstance(inner, ast.comprehension):
            pending += [inner.iter, *inner.ifs]
        elif isinstance(inner, FunctionNode):
            pending.append(inner.args)
        else:
            pending.extend(ast.iter_child_nodes(inner))


def function_scope(
    node: FunctionNode, owner: Definition, parent: Scope | None
) -> tuple[Scope, Counter[str]]:
    """A variable for each name that the function binds, and how often it binds each."""
    counts = Counter(parameters(node))
    unsteady: set[str] = set()
    declared: dict[str, ast.stmt] = {}
    for inner in own_nodes(node):
        if isinstance(inner, ast.Name) and not isinstance(inner.ctx, ast.Load):
            counts[inner.id] += 1
        elif isinstance(inner, ast.alias):
            counts[inner.asname or inner.name.partition(".")[0]] += 1
        elif isinstance(inner, ast.NamedExpr):
            unsteady.add(inner.target.id)
        elif isinstance(inner, ast.Global | ast.Nonlocal):
            declared.update(dict.fromkeys(inner.names, inner))
        elif isinstance(inner, ast.FunctionDef):
            counts[inner.name] += 1
            for deeper in ast.walk(inner):
                unsteady.update(deeper.names if isinstance(deeper, ast.Nonlocal) else [])
    scope = Scope(parent)
    for name in counts:
        if name not in declared:
            symbol = scope.bindings[name] = Symbol(name, owner)
            symbol.is_steady = name not in unsteady
    for name, declaration in declared.items():
        if isinstance(declaration, ast.Global):
            scope.bindings[name] = None
    return scope, counts
