"""Raises a compiled call's exception from the user's own line."""

from __future__ import annotations

import ast
import contextlib
from typing import TYPE_CHECKING, Any, NoReturn

from ._errors import error_class
from ._front.scope import RECEIVER
from ._front.source import Site
from ._front.tree import UNBOUND

if TYPE_CHECKING:
    from ._front.translator import Statement


def raise_error(kind: str, message: str, site: Site | None, values: tuple[Any, ...]) -> NoReturn:
    __tracebackhide__ = True
    if kind == "UnsupportedError" and site:
        message += f"\n  {site.label}"
    error = error_class(kind)(*(values or [message] * bool(message)))
    if site is None:
        raise error
    statement = ast.Raise(ast.Name("error", ast.Load()), None)
    _run([ast.copy_location(statement, site.node)], site, {"error": error})


def run_raise(statement: Statement, values: tuple[Any, ...], receiver: object) -> NoReturn:
    """Runs a `raise` statement in CPython, with the variables that it had."""
    __tracebackhide__ = True
    function = statement.function
    names = dict(function.__globals__)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):
            names[name] = cell.cell_contents
    names.update(
        {name: receiver if own is RECEIVER else own for name, own in statement.known.items()}
    )
    unbound = set()
    for name, value in zip(statement.variables, values, strict=True):
        names[name] = value
        if isinstance(value, str) and value == UNBOUND:
            unbound.add(name)
            del names[name]
    try:
        _run(statement.nodes, statement.site, names)
    except NameError as error:
        if error.name not in unbound:
            raise
        message = f"the variable '{error.name}' is not associated with a value"
    raise_error("UnboundLocalError", message, statement.site, ())


def _run(statements: list[ast.stmt], site: Site, names: dict[str, Any]) -> NoReturn:
    __tracebackhide__ = True
    module = ast.fix_missing_locations(ast.Module(statements, []))
    code = compile(module, site.file, "exec", dont_inherit=True)
    exec(code.replace(co_name=site.function), names)
    raise AssertionError("a raise statement returned")
