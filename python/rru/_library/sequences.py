"""What lists and tuples have in common: indexing, slicing, searching, looping."""

from typing import Any

from .._errors import UnsupportedError
from .dicts import entry_number, look_up
from .numbers import as_index, range_count
from .order import matches
from .primitives import (
    ABSENT,
    dict_keys,
    freeze,
    is_absent,
    is_dict,
    is_sequence,
    is_tuple,
    length,
    load,
    push,
)


def as_sequence(items: Any) -> Any:
    if not is_sequence(items):
        raise TypeError("the object is not subscriptable")
    return items


def position(items: Any, index: Any) -> Any:
    """A negative index counts from the end."""
    index = as_index(index)
    return index + length(items) if index < 0 else index


def get_item(items: Any, index: Any) -> Any:
    if is_dict(items):
        value = look_up(items, index)
        if is_absent(value):
            raise KeyError(index)
        return value
    items = as_sequence(items)
    return load(items, position(items, index))


def size_of(items: Any) -> Any:
    return length(elements(items))


def elements(items: Any) -> Any:
    """What a loop over a value reads."""
    if is_sequence(items):
        return items
    if is_dict(items):
        return dict_keys(items)
    raise TypeError("the object is not a list, a tuple or a dict")


def fixed_size(items: Any) -> Any:
    """A dict may not grow during a loop over it."""
    return length(dict_keys(items)) if is_dict(items) else None


def has_more(items: Any, index: Any, size: Any) -> Any:
    if size is not None and length(items) != size:
        raise RuntimeError("dictionary changed size during iteration")
    return index < length(items)


def reversible(items: Any) -> Any:
    if is_dict(items):
        raise UnsupportedError("a dict is reversed; reverse list(d) instead")
    return as_sequence(items)


def has_index(items: Any, index: Any) -> Any:
    return index >= 0 and index < length(items)


def append_part(target: Any, items: Any, start: Any, count: Any, step: Any) -> Any:
    while count > 0:
        push(target, load(items, start))
        start += step
        count -= 1
    return target


def append_all(target: Any, items: Any) -> Any:
    return append_part(target, items, 0, length(items), 1)


def copy_of(items: Any) -> Any:
    return append_all([], elements(items))


def like(model: Any, items: Any) -> Any:
    """A new list, as a tuple if the model is one."""
    return freeze(items) if is_tuple(model) else items


def tuple_of(items: Any, count: Any) -> Any:
    if not is_tuple(items):
        items = freeze(copy_of(items))
    if length(items) != count:
        raise ValueError("there are too many or too few values to unpack")
    return items


def all_arguments(items: Any, count: Any) -> Any:
    if size_of(items) != count:
        raise UnsupportedError("`*` in a call does not give every parameter; name each argument")
    return items


def at_least(items: Any, count: Any) -> Any:
    items = elements(items)
    if length(items) < count:
        raise ValueError("there are too few values to unpack")
    return items


def middle_of(items: Any, before: Any, after: Any) -> Any:
    """What a starred target gets."""
    return append_part([], items, before, length(items) - before - after, 1)


def slice_bound(bound: Any, size: Any, least: Any, most: Any, default: Any) -> Any:
    if bound is None:
        return default
    bound = as_index(bound)
    if bound < 0:
        return least if bound + size < least else bound + size
    return most if bound > most else bound


def slice_range(size: Any, lower: Any, upper: Any, step: Any) -> Any:
    """The first index, the number of indices, and their step."""
    step = 1 if step is None else as_index(step)
    if step == 0:
        raise ValueError("slice step cannot be zero")
    if step > 0:
        start = slice_bound(lower, size, 0, size, 0)
        stop = slice_bound(upper, size, 0, size, size)
    else:
        start = slice_bound(lower, size, -1, size - 1, size - 1)
        stop = slice_bound(upper, size, -1, size - 1, -1)
    return start, range_count(start, stop, step), step


def get_slice(items: Any, lower: Any, upper: Any, step: Any) -> Any:
    if is_dict(items):
        raise UnsupportedError("a dict is sliced; slice a list instead")
    items = as_sequence(items)
    start, count, step = slice_range(length(items), lower, upper, step)
    return like(items, append_part([], items, start, count, step))


def find_in(items: Any, wanted: Any, index: Any, stop: Any) -> Any:
    while index < stop:
        if matches(load(items, index), wanted):
            return index
        index += 1
    return -1


def contains(wanted: Any, items: Any) -> Any:
    if is_dict(items):
        return entry_number(items, wanted) >= 0
    items = elements(items)
    return find_in(items, wanted, 0, length(items)) >= 0


def sequence_with_methods(items: Any) -> Any:
    if not is_sequence(items):
        raise AttributeError("only a list or a tuple has this method")
    return items


def method_index(items: Any, wanted: Any, start: Any = 0, stop: Any = ABSENT) -> Any:
    items = sequence_with_methods(items)
    size = length(items)
    start = slice_bound(as_index(start), size, 0, size, 0)
    stop = size if is_absent(stop) else slice_bound(as_index(stop), size, 0, size, size)
    index = find_in(items, wanted, start, stop)
    if index < 0:
        raise ValueError("the value is not in the sequence")
    return index


def method_count(items: Any, wanted: Any) -> Any:
    count = 0
    for item in sequence_with_methods(items):
        count += matches(item, wanted)
    return count


def transposed(rows: Any) -> Any:
    """`zip(*rows)`"""
    rows = [elements(row) for row in rows]
    count = min([length(row) for row in rows], default=0)
    return [freeze([load(row, index) for row in rows]) for index in range(count)]
