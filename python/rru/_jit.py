"""The decorator."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Callable
from types import MethodType
from typing import TYPE_CHECKING, Any, Concatenate, Generic, ParamSpec, TypeVar, overload

from ._core import Dispatcher, Options, Stopped, Variant
from ._errors import UnsupportedError
from ._options import checked_options

if TYPE_CHECKING:
    from ._front.places import History
    from ._front.program import Compiled
    from ._front.windows import Width

P = ParamSpec("P")
Q = ParamSpec("Q")
R = TypeVar("R")
S = TypeVar("S")

MAX_VARIANTS = 64
MAX_ATTEMPTS = 100


class Report(Generic[R]):
    """What a call did. It prints how each loop and recursion unfolds, or what stops it."""

    __module__ = "rru"

    result: R
    """What the call returned."""
    steps: int
    """The turns of loops and the recursive calls that the call stands for."""
    applications: int
    """What was really done: single steps, and jumps over many."""

    def __init__(self, result: R, steps: int, applications: int, text: str) -> None:
        self.result = result
        self.steps = steps
        self.applications = applications
        self._text = text

    def __repr__(self) -> str:
        # A very long int has no decimal text.
        bits = self.steps.bit_length()
        steps = f"{self.steps:,}" if bits <= 256 else f"about 2**{bits - 1}"
        return f"{self._text}steps: {steps}; applications: {self.applications:,}"


class Notes:
    """What goes with a variant, and outlives the objects that it was compiled from."""

    def __init__(self, compiled: Compiled, width: Width, options: Options) -> None:
        self.labels = compiled.labels
        self.raises = compiled.raises
        self.width = width
        self.options = options
        self.successors: dict[Width, list[Variant]] = {}
        """The variants that keep more of its tables."""


class Jitted(Dispatcher, Generic[P, R]):
    """A function under `rru.jit`."""

    __module__ = "rru"

    py_func: Callable[P, R]
    """The function as it was."""
    __name__: str
    __qualname__: str
    __wrapped__: Callable[P, R]

    def __init__(
        self, function: Callable[P, R], options: Options, eager: Options, fallback: bool
    ) -> None:
        functools.update_wrapper(self, function, updated=())
        self.py_func = function
        self._options = options
        self._eager_options = eager
        self._may_fall_back = fallback
        self._has_warned = False
        self._refused: set[tuple[object, ...]] = set()
        self._history: History = {}

    if TYPE_CHECKING:

        def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R: ...

    @overload
    def __get__(self, instance: None, owner: type | None = None) -> Jitted[P, R]: ...
    @overload
    def __get__(
        self: Jitted[Concatenate[S, Q], R], instance: S, owner: type | None = None
    ) -> Jitted[Q, R]: ...
    @overload
    def __get__(self, instance: object, owner: type | None = None) -> Jitted[P, R]: ...
    def __get__(self, instance: object, owner: type | None = None) -> Any:
        return self if instance is None else Method(self, instance)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            """Passes on `cache_clear`, say."""
            if name.startswith("_") or name == "py_func":
                raise AttributeError(name)
            return getattr(self.py_func, name)

    def __reduce__(self) -> str:
        return self.__qualname__

    def __repr__(self) -> str:
        return f"rru.jit({self.py_func!r})"

    def explain(self, *args: P.args, **kwargs: P.kwargs) -> Report[R]:
        """Makes the call, and reports on it. It tries to unfold at once, however short the call."""
        __tracebackhide__ = True
        from ._front.windows import FIRST_WIDTH

        variant, (result, steps, applications) = self._run(
            [], args, kwargs, self._eager_options, FIRST_WIDTH
        )
        text = variant.explain() if self._options.unfold else "unfolding is turned off\n"
        return Report(result, steps, applications, text or "there is no loop or recursion\n")

    def _call_cold(self, args: tuple[Any, ...], keywords: dict[str, Any] | None) -> Any:
        """A call for which no variant has been compiled."""
        __tracebackhide__ = True
        keywords = keywords or {}
        shape = *map(type, args), *keywords, *map(type, keywords.values())
        if shape in self._refused:
            return self.py_func(*args, **keywords)
        try:
            return self._run(self._variants, args, keywords, self._options)[1][0]
        except UnsupportedError as error:
            self._allow_fallback(error)
        self._refused.add(shape)
        return self.py_func(*args, **keywords)

    def _recover(
        self, variant: Variant, stopped: Stopped, args: tuple[Any, ...], keywords: Any
    ) -> Any:
        """A warm call that has ended without a result."""
        __tracebackhide__ = True
        try:
            return self._go_on(variant, stopped, args, keywords or {})[1][0]
        except UnsupportedError as error:
            self._allow_fallback(error)
        return self.py_func(*args, **keywords or {})

    def _allow_fallback(self, error: UnsupportedError) -> None:
        __tracebackhide__ = True
        if not self._may_fall_back:
            raise error.with_traceback(None)
        if not self._has_warned:
            self._has_warned = True
            message = f"{self.__qualname__} runs in CPython, because {error}"
            warnings.warn(message, RuntimeWarning, stacklevel=3)

    def _run(
        self,
        variants: list[Variant],
        args: tuple[Any, ...],
        keywords: dict[str, Any],
        options: Options,
        width: Width = 0,
    ) -> tuple[Variant, tuple[Any, int, int]]:
        """Runs the first of these variants that takes the call, or else adds one."""
        __tracebackhide__ = True
        # Another thread may change a global between the compilation and the call.
        for _ in range(MAX_ATTEMPTS):
            for variant in variants[:]:
                try:
                    outcome = variant.call(args, keywords)
                except Stopped as error:
                    stopped = error
                else:
                    if outcome is None:
                        continue
                    return variant, outcome
                return self._go_on(variant, stopped, args, keywords)
            variants.insert(0, self._compile(args, keywords, options, width))
            del variants[MAX_VARIANTS:]
        raise UnsupportedError(f"{self.__qualname__} reads something that changes at every read")

    def _compile(
        self, args: tuple[Any, ...], keywords: dict[str, Any], options: Options, width: Width
    ) -> Variant:
        from ._front.program import Request, compile_call

        request = Request(self.py_func, args, keywords, self._takes_receiver(args), width)
        compiled = compile_call(request, self._history)
        return Variant(compiled, Notes(compiled, width, options), options)

    def _takes_receiver(self, args: tuple[Any, ...]) -> bool:
        """Whether the first argument is an instance of the class that the function is written in,
        or that class."""
        owner = getattr(self, "__qualname__", "").rpartition(".")[0]
        if not args or not owner:
            return False
        kind = args[0] if isinstance(args[0], type) else type(args[0])
        return any(base.__qualname__ == owner for base in kind.__mro__)

    def _go_on(
        self, variant: Variant, stopped: Stopped, args: tuple[Any, ...], keywords: dict[str, Any]
    ) -> tuple[Variant, tuple[Any, int, int]]:
        """Raises the call's exception, or makes the call again with more of its tables."""
        __tracebackhide__ = True
        from ._front.windows import wider
        from ._raising import raise_error, run_raise

        kind, message, label, values = stopped.args
        notes: Notes = variant.notes
        if kind == "TableNeeded":
            width = wider(notes.width, message)
            successors = notes.successors.setdefault(width, [])
            return self._run(successors, args, keywords, notes.options, width)
        if kind == "raise":
            run_raise(notes.raises[int(message)], values, args[0] if args else None)
        raise_error(kind, message, notes.labels.get(label), values)


class Method:
    # A jitted function with its `self`. Its docstring is the function's.

    def __init__(self, function: Jitted[..., Any], instance: object) -> None:
        self.__func__ = function
        self.__self__ = instance

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.__func__(self.__self__, *args, **kwargs)

    def __getattr__(self, name: str) -> Any:
        if name in ("py_func", "__wrapped__"):
            return MethodType(self.__func__.py_func, self.__self__)
        return getattr(self.__func__, name)

    def __reduce__(self) -> tuple[object, ...]:
        return getattr, (self.__self__, self.__func__.__name__)

    @property
    def __doc__(self) -> str | None:  # type: ignore[override]
        return self.__func__.__doc__

    def explain(self, *args: Any, **kwargs: Any) -> Report[Any]:
        return self.__func__.explain(self.__self__, *args, **kwargs)


@overload
def jit(
    function: Callable[P, R],
    /,
    *,
    timeout: float | None = None,
    max_memory: int | None = None,
    unfold: bool = True,
    fallback: bool = False,
) -> Jitted[P, R]: ...
@overload
def jit(
    *,
    timeout: float | None = None,
    max_memory: int | None = None,
    unfold: bool = True,
    fallback: bool = False,
) -> Callable[[Callable[P, R]], Jitted[P, R]]: ...
def jit(
    function: Any = None,
    /,
    *,
    timeout: float | None = None,
    max_memory: int | None = None,
    unfold: bool = True,
    fallback: bool = False,
) -> Any:
    """Compiles a function at its first call. Its results and exceptions stay those of CPython.

    timeout: the seconds that a call may take before it raises `TimeoutError`.
    max_memory: the bytes that a call may hold before it raises `MemoryError`.
    unfold: with `False`, every step is run.
    fallback: with `True`, code outside the subset runs in CPython after one warning, instead of
        raising `UnsupportedError`.
    """
    options = checked_options(timeout, max_memory, unfold, eager=False)
    eager = checked_options(timeout, max_memory, unfold, eager=True)

    def decorate(function: Any) -> Any:
        if isinstance(function, staticmethod | classmethod):
            return type(function)(decorate(function.__func__))
        if isinstance(function, MethodType | Method):
            return decorate(function.__func__).__get__(function.__self__)
        if isinstance(function, Jitted):
            return decorate(function.py_func)
        if not callable(function):
            raise TypeError(f"rru.jit takes a function, and its options by name, not {function!r}")
        return Jitted(function, options, eager, fallback)

    return decorate if function is None else decorate(function)
