"""Comparisons of any two values, and sorting."""

from typing import Any

from .._errors import UnsupportedError
from .dicts import equal_dicts
from .numbers import is_nan, without_bool
from .primitives import (
    filled,
    is_absent,
    is_dict,
    is_float,
    is_int,
    is_list,
    is_number,
    is_sequence,
    is_tuple,
    length,
    load,
    push,
    store,
)
from .sequences import copy_of


def equal(a: Any, b: Any) -> Any:
    if is_number(a):
        return is_number(b) and without_bool(a) == without_bool(b)
    if a is None:
        return b is None
    if is_dict(a):
        return is_dict(b) and equal_dicts(a, b)
    if is_list(a):
        return is_list(b) and length(a) == length(b) and first_difference(a, b) == length(a)
    return is_tuple(b) and length(a) == length(b) and first_difference(a, b) == length(a)


def unequal(a: Any, b: Any) -> Any:
    return not equal(a, b)


def is_identical(a: Any, b: Any) -> Any:
    if not (is_int(a) or is_float(a) or is_tuple(a)):
        return a is b
    if is_int(b) or is_float(b) or is_tuple(b):
        raise UnsupportedError("`is` is used on numbers or tuples; compare them with ==")
    return False


def matches(a: Any, b: Any) -> Any:
    """Equality of the items of containers, which CPython takes for granted of one object."""
    if is_nan(a) and is_nan(b):
        raise UnsupportedError("two NaNs are matched, which CPython decides by their identity")
    if is_list(a) and is_list(b) and a is b:
        return True
    return equal(a, b)


def first_difference(a: Any, b: Any) -> Any:
    index = 0
    while index < length(a) and index < length(b) and matches(load(a, index), load(b, index)):
        index += 1
    return index


def precedes(a: Any, b: Any, or_equals: Any) -> Any:
    if is_number(a) and is_number(b):
        a = without_bool(a)
        b = without_bool(b)
        return a <= b if or_equals else a < b
    if not is_sequence(a) or not is_sequence(b) or is_list(a) != is_list(b):
        raise TypeError("these values have no order")
    index = first_difference(a, b)
    if index < length(a) and index < length(b):
        return precedes(load(a, index), load(b, index), or_equals)
    return length(a) <= length(b) if or_equals else length(a) < length(b)


def less(a: Any, b: Any) -> Any:
    return precedes(a, b, False)


def less_or_equal(a: Any, b: Any) -> Any:
    return precedes(a, b, True)


def more(a: Any, b: Any) -> Any:
    return precedes(b, a, False)


def more_or_equal(a: Any, b: Any) -> Any:
    return precedes(b, a, True)


def greater(a: Any, b: Any) -> Any:
    """Of equal values `max` gives the first, as `min` does."""
    return b if b > a else a


def lesser(a: Any, b: Any) -> Any:
    return b if b < a else a


def found_or(found: Any, default: Any) -> Any:
    if not is_absent(found):
        return found
    if is_absent(default):
        raise ValueError("the iterable is empty")
    return default


def sort_by(items: Any, ranks: Any, is_reversed: Any) -> None:
    """A stable merge sort of the items' positions."""
    size = length(items)
    order: Any = []
    for index in range(size):
        if size > 1 and is_nan(load(ranks, index)):
            raise UnsupportedError("a list with a NaN is sorted, and has no right order")
        push(order, size - 1 - index if is_reversed else index)
    spare = filled(size, 0)
    width = 1
    while width < size:
        for start in range(0, size, 2 * width):
            middle = lesser(start + width, size)
            merge(ranks, order, spare, start, middle, lesser(middle + width, size))
        order, spare = spare, order
        width *= 2
    unsorted = copy_of(items)
    for index in range(size):
        store(items, size - 1 - index if is_reversed else index, load(unsorted, load(order, index)))


def merge(ranks: Any, order: Any, merged: Any, left: Any, middle: Any, end: Any) -> None:
    right = middle
    for place in range(left, end):
        if left == middle or (
            right < end and load(ranks, load(order, right)) < load(ranks, load(order, left))
        ):
            store(merged, place, load(order, right))
            right += 1
        else:
            store(merged, place, load(order, left))
            left += 1
