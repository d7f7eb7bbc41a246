"""Truth, `+` and `*`, where a value may be other than a number."""

from typing import Any

from .lists import shorten, small_index
from .numbers import as_number
from .order import greater
from .primitives import (
    filled,
    freeze,
    is_bool,
    is_list,
    is_number,
    is_sequence,
    is_tuple,
    length,
    load,
    store,
)
from .sequences import append_all, copy_of, elements, like, size_of


def truth(value: Any) -> Any:
    if value is None:
        return False
    if is_bool(value):
        return True if value else False
    if is_number(value):
        return value != 0
    return size_of(value) != 0


def add(a: Any, b: Any) -> Any:
    if is_list(a) and is_list(b):
        return append_all(copy_of(a), b)
    if is_tuple(a) and is_tuple(b):
        return freeze(append_all(copy_of(a), b))
    return as_number(a) + as_number(b)


def add_in_place(a: Any, b: Any) -> Any:
    return append_all(a, elements(b)) if is_list(a) else add(a, b)


def extensible(items: Any) -> Any:
    if not is_list(items):
        raise TypeError("only a list can be extended by an iterator")
    return items


def repeated(items: Any, times: Any) -> Any:
    times = greater(small_index(times), 0)
    size = length(items)
    if size == 0:
        return []
    copies = filled(size * times, load(items, 0))
    index = 0
    while size > 1 and index < size * times:
        store(copies, index, load(items, index % size))
        index += 1
    return copies


def repeat_item(item: Any, times: Any) -> Any:
    """`[item] * times`"""
    return filled(greater(small_index(times), 0), item)


def multiply(a: Any, b: Any) -> Any:
    if is_sequence(a):
        return like(a, repeated(a, b))
    if is_sequence(b):
        return like(b, repeated(b, a))
    return as_number(a) * as_number(b)


def multiply_in_place(a: Any, b: Any) -> Any:
    if not is_list(a):
        return multiply(a, b)
    copies = repeated(a, b)
    shorten(a, 0)
    return append_all(a, copies)
