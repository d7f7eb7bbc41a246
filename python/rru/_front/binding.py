"""Matches the arguments of a call with the parameters of a function."""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterable

from .source import Site
from .tree import Node, Op


class Mismatch(Exception):
    """The arguments do not fit, for the reason that it holds."""


def has_star(nodes: Iterable[ast.expr | None]) -> bool:
    return any(isinstance(node, ast.Starred) for node in nodes)


def positional(arguments: ast.arguments) -> list[str]:
    return [argument.arg for argument in [*arguments.posonlyargs, *arguments.args]]


def defaults(arguments: ast.arguments) -> dict[str, ast.expr]:
    """In the order in which they are evaluated."""
    names = positional(arguments)
    found = dict(
        zip(names[len(names) - len(arguments.defaults) :], arguments.defaults, strict=True)
    )
    pairs = zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)
    return found | {argument.arg: value for argument, value in pairs if value}


def bind(
    arguments: ast.arguments,
    given: list[Node],
    keywords: dict[str, Node],
    default: Callable[[str], Node | None],
    site: Site | None,
) -> list[Node]:
    """An argument for each parameter but `**keywords`, which must stay empty."""
    names = positional(arguments)
    keyword_only = [argument.arg for argument in arguments.kwonlyargs]
    bound = dict(zip(names, given, strict=False))
    surplus = given[len(names) :]
    if arguments.vararg:
        bound[arguments.vararg.arg] = Op("tuple", site, *surplus)
    elif surplus:
        raise Mismatch(f"takes {len(names)} positional arguments but {len(given)} were given")
    for name, value in keywords.items():
        if name not in [*names[len(arguments.posonlyargs) :], *keyword_only]:
            raise Mismatch(f"got an unexpected keyword argument '{name}'")
        if name in bound:
            raise Mismatch(f"got multiple values for argument '{name}'")
        bound[name] = value
    ordered = []
    for name in [*names, *([arguments.vararg.arg] if arguments.vararg else []), *keyword_only]:
        argument = bound.get(name) or default(name)
        if argument is None:
            raise Mismatch(f"missing required argument '{name}'")
        ordered.append(argument)
    return ordered
