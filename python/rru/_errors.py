"""The package's exceptions."""

from __future__ import annotations

import builtins


class UnsupportedError(Exception):
    """The function, or an argument, is outside the subset of Python that rru compiles."""

    __module__ = "rru"


class EndlessError(RuntimeError):
    """The call provably never ends."""

    __module__ = "rru"


class RuleError(Exception):
    """A rule file or a query is wrong, or a call of rules met an error."""

    __module__ = "rru"


def error_class(name: str) -> type[Exception]:
    """The class that the native half means by a name."""
    own = {kind.__name__: kind for kind in (UnsupportedError, EndlessError, RuleError)}
    found: type[Exception] = own.get(name) or getattr(builtins, name)
    return found
