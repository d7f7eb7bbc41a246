"""Changes to lists."""

from typing import Any

from .._errors import UnsupportedError
from .dicts import builtin_dict, put
from .numbers import as_index
from .primitives import (
    ABSENT,
    is_absent,
    is_dict,
    is_list,
    length,
    load,
    pop,
    push,
    refuse_removal,
    store,
)
from .sequences import (
    append_all,
    append_part,
    copy_of,
    elements,
    method_index,
    position,
    slice_bound,
    slice_range,
)


def as_list(items: Any) -> Any:
    if not is_list(items):
        raise AttributeError("only a list has this method")
    return items


def assignable(items: Any) -> Any:
    if not is_list(items):
        raise TypeError("the object does not support item assignment")
    return items


def set_item(value: Any, items: Any, index: Any) -> None:
    if is_dict(items):
        put(items, index, value)
    else:
        items = assignable(items)
        store(items, position(items, index), value)


def shorten(items: Any, size: Any) -> None:
    while length(items) > size:
        pop(items)


def store_part(items: Any, start: Any, step: Any, values: Any) -> None:
    index = 0
    while index < length(values):
        store(items, start + index * step, load(values, index))
        index += 1


def set_slice(values: Any, items: Any, lower: Any, upper: Any, step: Any) -> None:
    if is_dict(items):
        raise UnsupportedError("a dict is sliced; slice a list instead")
    items = assignable(items)
    start, count, step = slice_range(length(items), lower, upper, step)
    values = elements(values)
    if values is items:
        values = copy_of(values)
    if length(values) == count:
        store_part(items, start, step, values)
    elif step == 1:
        rest = append_part([], items, start + count, length(items) - start - count, 1)
        shorten(items, start)
        append_all(append_all(items, values), rest)
    else:
        raise ValueError("the sequence and the extended slice differ in size")


def delete_slice(items: Any, lower: Any, upper: Any, step: Any) -> None:
    if is_dict(items):
        raise UnsupportedError("a dict is sliced; slice a list instead")
    items = assignable(items)
    start, count, step = slice_range(length(items), lower, upper, step)
    if count == 0:
        return
    if step < 0:
        start += (count - 1) * step
        step = -step
    kept = index = start
    while index < length(items):
        if index >= start + count * step or (index - start) % step != 0:
            store(items, kept, load(items, index))
            kept += 1
        index += 1
    shorten(items, kept)


def take_out(items: Any, index: Any) -> Any:
    item = load(items, index)
    while index + 1 < length(items):
        store(items, index, load(items, index + 1))
        index += 1
    pop(items)
    return item


def delete_item(items: Any, index: Any) -> None:
    if is_dict(items):
        refuse_removal()
    items = assignable(items)
    take_out(items, position(items, index))


def small_index(number: Any) -> Any:
    number = as_index(number)
    if not -(2**63) <= number < 2**63:
        raise OverflowError("cannot fit 'int' into an index-sized integer")
    return number


def method_append(items: Any, item: Any) -> None:
    push(as_list(items), item)


def method_extend(items: Any, more: Any) -> None:
    append_all(as_list(items), elements(more))


def method_pop(items: Any, index: Any = ABSENT, default: Any = ABSENT) -> Any:
    if is_dict(items):
        refuse_removal()
    items = as_list(items)
    if not is_absent(default):
        raise TypeError("pop expected at most 1 argument")
    return pop(items) if is_absent(index) else take_out(items, position(items, small_index(index)))


def method_insert(items: Any, index: Any, item: Any) -> None:
    items = as_list(items)
    hole = length(items)
    index = slice_bound(small_index(index), hole, 0, hole, 0)
    push(items, item)
    while hole > index:
        store(items, hole, load(items, hole - 1))
        hole -= 1
    store(items, index, item)


def method_remove(items: Any, wanted: Any) -> None:
    items = as_list(items)
    take_out(items, method_index(items, wanted))


def method_clear(items: Any) -> None:
    if is_dict(items):
        refuse_removal()
    shorten(as_list(items), 0)


def method_reverse(items: Any) -> None:
    items = as_list(items)
    low = 0
    high = length(items) - 1
    while low < high:
        item = load(items, low)
        store(items, low, load(items, high))
        store(items, high, item)
        low += 1
        high -= 1


def method_copy(items: Any) -> Any:
    return builtin_dict(items) if is_dict(items) else copy_of(as_list(items))
