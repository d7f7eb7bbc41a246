"""Checks the options of `jit` and `load`."""

from __future__ import annotations

import sys

from ._core import Options


def checked_options(
    timeout: float | None, max_memory: int | None, unfold: bool, eager: bool
) -> Options:
    if timeout is not None and not isinstance(timeout, int | float):
        raise TypeError(f"timeout is a number of seconds, not {timeout!r}")
    if max_memory is not None and not isinstance(max_memory, int):
        raise TypeError(f"max_memory is a whole number of bytes, not {max_memory!r}")
    for name, limit in ("timeout", timeout), ("max_memory", max_memory):
        if limit is not None and not limit > 0:
            raise ValueError(f"{name} must be above zero, or None")
    return Options(timeout, max_memory and min(max_memory, sys.maxsize), bool(unfold), eager)
