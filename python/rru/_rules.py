"""Rule files: Prolog and CHR."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from . import _core
from ._errors import error_class
from ._options import checked_options

T = TypeVar("T")


class Term(NamedTuple):
    """A compound term, such as `Term("point", (1, 2))`."""

    name: str
    args: tuple[Any, ...]


def _checked(work: Callable[[], T]) -> T:
    try:
        return work()
    except _core.Stopped as stopped:
        error = error_class(stopped.args[0])(stopped.args[1])
    except _core.Unconvertible as refused:
        kind = type(refused.args[0]).__name__
        error = TypeError(f"rules take ints, floats, strs, lists and rru.Terms, not this {kind}")
    raise error


class Rules:
    """A loaded file. Atoms are strs, lists are lists, and other terms are `Term`s."""

    __module__ = "rru"

    def __init__(self, loaded: _core.Rules) -> None:
        self._loaded = loaded
        self._predicate = functools.lru_cache(maxsize=256)(loaded.predicate)

    def query(self, goals: str) -> dict[str, Any] | None:
        """The value of each variable in the first answer, or `None` if the goals fail."""
        names, values = _checked(lambda: self._loaded.query(goals, Term))
        return None if values is None else dict(zip(names, values, strict=True))

    def call(self, name: str, *inputs: Any) -> Any:
        """Calls the predicate `name` or `name/arity` on its first arguments, and gives the others:
        one by itself, several as a tuple, none as `True`. If the rules fail it gives `None`."""
        outputs = _checked(lambda: self._predicate(name, len(inputs)).call(inputs, Term))
        if outputs is None:
            return None
        return outputs[0] if len(outputs) == 1 else tuple(outputs) or True

    def explain(self) -> str:
        """For each recursion that calls have reached: how it unfolds, or what stops it."""
        return self._loaded.explain()


def load(
    path: str | os.PathLike[str],
    *,
    timeout: float | None = None,
    max_memory: int | None = None,
    unfold: bool = True,
) -> Rules:
    """Loads a file of Prolog or CHR rules. The options are those of `jit`."""
    options = checked_options(timeout, max_memory, unfold, eager=False)
    # A missing file raises Python's own error.
    os.stat(path)
    return Rules(_checked(lambda: _core.Rules(path, options)))
