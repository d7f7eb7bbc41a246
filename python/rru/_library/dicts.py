"""Dicts, as hash tables with open addressing.

The keys and the values are lists, in the order of insertion. Each slot holds the number of an entry,
or -1. The slots are made at the first look-up, and are never more than half full.
"""

from typing import Any

from .._errors import UnsupportedError
from .lists import shorten
from .numbers import method_is_integer, without_bool
from .order import matches
from .primitives import (
    ABSENT,
    dict_keys,
    dict_slots,
    dict_values,
    hash_number,
    ir_floor,
    is_absent,
    is_dict,
    is_float,
    is_int,
    is_number,
    is_tuple,
    length,
    load,
    make_dict,
    push,
    store,
)
from .sequences import size_of


def hash_of(key: Any) -> Any:
    """Below 2**30, and the same for equal keys such as 1, 1.0 and True."""
    if is_tuple(key):
        mixed = 0
        for item in key:
            mixed = (mixed * 1000003 + hash_of(item) + 1) % 1073741789
        return mixed
    if is_float(key):
        if key != key:
            raise UnsupportedError("a NaN is a key, which CPython finds by its identity")
        return ir_floor(key) % 1073741789 if method_is_integer(key) else hash_number(key)
    if is_number(key):
        return without_bool(key) % 1073741789
    if key is not None:
        raise TypeError("a list or a dict is not hashable")
    return 0


def first_slot(slots: Any, hashed: Any) -> Any:
    return (hashed * 1327217885 >> 24) & (length(slots) - 1)


def enter(slots: Any, key: Any, number: Any) -> None:
    slot = first_slot(slots, hash_of(key))
    while load(slots, slot) >= 0:
        slot = (slot + 1) & (length(slots) - 1)
    store(slots, slot, number)


def make_slots(keys: Any, slots: Any) -> None:
    size = 8
    while size < 3 * length(keys):
        size *= 2
    shorten(slots, 0)
    while length(slots) < size:
        push(slots, -1)
    number = 0
    while number < length(keys):
        enter(slots, load(keys, number), number)
        number += 1


def entry_number(table: Any, key: Any) -> Any:
    """It is -1 if there is no such key."""
    return find_entry(dict_keys(table), dict_slots(table), key, hash_of(key))


def find_entry(keys: Any, slots: Any, key: Any, hashed: Any) -> Any:
    if length(slots) <= 2 * length(keys):
        make_slots(keys, slots)
    slot = first_slot(slots, hashed)
    while True:
        number = load(slots, slot)
        if number < 0 or load(keys, number) == key:
            return number
        slot = (slot + 1) & (length(slots) - 1)


def look_up(table: Any, key: Any) -> Any:
    number = entry_number(table, key)
    return load(dict_values(table), number) if number >= 0 else ABSENT


def put(table: Any, key: Any, value: Any) -> None:
    number = entry_number(table, key)
    if number >= 0:
        store(dict_values(table), number, value)
    else:
        enter(dict_slots(table), key, length(dict_keys(table)))
        push(dict_keys(table), key)
        push(dict_values(table), value)


def put_pair(table: Any, pair: Any) -> None:
    key, value = pair
    put(table, key, value)


def builtin_dict(entries: Any = ABSENT, /) -> Any:
    table = make_dict([], [], [])
    if not is_absent(entries):
        method_update(table, entries)
    return table


def as_dict(table: Any) -> Any:
    if not is_dict(table):
        raise AttributeError("only a dict has this method")
    return table


def method_get(table: Any, key: Any, default: Any = None) -> Any:
    value = look_up(as_dict(table), key)
    return default if is_absent(value) else value


def method_setdefault(table: Any, key: Any, default: Any = None) -> Any:
    table = as_dict(table)
    value = look_up(table, key)
    if not is_absent(value):
        return value
    put(table, key, default)
    return default


def method_update(table: Any, entries: Any) -> None:
    table = as_dict(table)
    if is_dict(entries):
        for key, value in entries.items():
            put(table, key, value)
    else:
        for pair in entries:
            put_pair(table, pair)


def equal_dicts(a: Any, b: Any) -> Any:
    if size_of(a) != size_of(b):
        return False
    for key, value in a.items():
        other = look_up(b, key)
        if is_absent(other) or not matches(value, other):
            return False
    return True


def dict_of(keys: Any, values: Any) -> Any:
    """A display. A later key may repeat an earlier one."""
    table = builtin_dict()
    index = 0
    while index < length(keys):
        put(table, load(keys, index), load(values, index))
        index += 1
    return table


def cache_key(argument: Any) -> Any:
    return argument if is_int(argument) else (argument,)
