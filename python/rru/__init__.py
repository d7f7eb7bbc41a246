"""A JIT for Python functions: exact like CPython, native, and logarithmic where the code is regular.

@rru.jit
def fib(n):
    return n if n < 2 else fib(n - 1) + fib(n - 2)
"""

import os as _os
import threading as _threading

from . import _core
from ._errors import EndlessError, RuleError, UnsupportedError
from ._jit import Jitted, Report, jit
from ._rules import Rules, Term, load

__all__ = [
    "EndlessError",
    "Jitted",
    "Report",
    "RuleError",
    "Rules",
    "Term",
    "UnsupportedError",
    "jit",
    "load",
]
__version__: str = _core.__version__

_core.set_main_thread(_threading.main_thread().ident or 0)
_os.register_at_fork(after_in_child=lambda: _core.set_main_thread(_threading.get_ident()))
