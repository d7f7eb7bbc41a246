"""Finds a function's syntax tree, and names places in it."""

from __future__ import annotations
import __future__

import ast
import functools
import linecache
import warnings
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType

from .._errors import UnsupportedError

FunctionNode = ast.FunctionDef | ast.Lambda


class Site:
    """A place in the user's code."""

    def __init__(self, file: str, lines: list[str], function: str, node: ast.AST) -> None:
        self.file = file
        self.lines = lines
        self.function = function
        self.node = node

    @property
    def line(self) -> int:
        return getattr(self.node, "lineno", 1)

    @property
    def label(self) -> str:
        return f'File "{self.file}", line {self.line}, in {self.function}'

    @property
    def text(self) -> str:
        """The node's part of its first line."""
        node = self.node
        is_one_line = getattr(node, "end_lineno", None) == self.line
        end = getattr(node, "end_col_offset", None) if is_one_line else None
        encoded = self.lines[self.line - 1].encode(errors="replace")
        return encoded[getattr(node, "col_offset", 0) : end].decode(errors="replace").strip()


def refusal(site: Site | None, construct: str, instead: str) -> UnsupportedError:
    message = f"rru does not compile {construct}: {instead}"
    if site is not None:
        message += f"\n  {site.label}\n    {site.lines[site.line - 1].strip()}"
    return UnsupportedError(message)


def find(function: FunctionType) -> tuple[FunctionNode, list[str]]:
    """The function's syntax, and the lines of its file.

    A file may have been edited since it was imported, so the text counts only if it compiles to the
    code that the function really has.
    """
    code = function.__code__
    lines = _lines(function)
    found = _find(code, lines)
    if found is None:
        linecache.checkcache(code.co_filename)
        lines = _lines(function)
        found = _find(code, lines)
    if found is not None:
        return found, lines
    if lines:
        cause = "its file has changed since it was imported; import or run it again"
    else:
        cause = "it has no source; define it in a file, in IPython or in a notebook"
    place = f'File "{code.co_filename}", line {code.co_firstlineno}'
    raise UnsupportedError(f"rru cannot read {function.__qualname__}: {cause}\n  {place}")


def _lines(function: FunctionType) -> list[str]:
    code = function.__code__
    # From Python 3.13 the interactive prompt and `-c` keep their text by code object.
    interactive: Callable[[CodeType], list[str]] = getattr(
        linecache, "_getlines_from_code", lambda _: []
    )
    return linecache.getlines(code.co_filename, function.__globals__) or interactive(code)


@functools.lru_cache(maxsize=8)
def _parse(text: str) -> list[ast.stmt]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(text).body
    except (SyntaxError, ValueError):
        return []


def _find(code: CodeType, lines: list[str]) -> FunctionNode | None:
    statements = _parse("".join(lines))
    line = code.co_firstlineno
    for statement in statements:
        if not _first_line(statement) <= line <= (statement.end_lineno or line):
            continue
        candidates = [
            node
            for node in ast.walk(statement)
            if isinstance(node, FunctionNode)
            and _first_line(node) == line
            and getattr(node, "name", "<lambda>") == code.co_name
        ]
        # A notebook compiles each statement alone, and a module's imports affect its bytecode.
        if len(candidates) == 1 and (_gives([statement], code) or _gives(statements, code)):
            return candidates[0]
    return None


def _first_line(node: ast.stmt | ast.expr) -> int:
    first: int = min(part.lineno for part in [node, *getattr(node, "decorator_list", [])])
    return first


def _gives(statements: list[ast.stmt], code: CodeType) -> bool:
    if any("@pytest_ar" in inner.co_names for inner in _within(code)):
        # pytest has rewritten its assertions, so no text compiles to it.
        return True
    flags = code.co_flags & __future__.annotations.compiler_flag | ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            module = compile(ast.Module(statements, []), "", "exec", flags, dont_inherit=True)
    except SyntaxError:
        return False
    wanted = _fingerprint(code)
    line = code.co_firstlineno
    return any(
        own.co_firstlineno == line and _fingerprint(own) == wanted for own in _within(module)
    )


def _within(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _within(constant)


def _fingerprint(code: CodeType) -> tuple[object, ...]:
    constants = [
        _fingerprint(constant) if isinstance(constant, CodeType) else (type(constant), constant)
        for constant in code.co_consts
    ]
    return code.co_code, code.co_names, code.co_varnames, code.co_freevars, constants
