"""Functions under `functools.cache` or `lru_cache`.

Where the function is pure and its values cannot change, the runtime keeps a table of its answers,
and the unfolder sees through that. Otherwise the answers go in a real dict, as in CPython.
"""

from __future__ import annotations

from .source import refusal
from .tree import (
    ABSENT,
    Assign,
    Block,
    Const,
    Leave,
    Load,
    Node,
    Op,
    Symbol,
    holding,
    is_kind,
    unless,
)
from .unit import Cache, Unit


def apply(unit: Unit, rejected: set[object]) -> None:
    for cache in unit.caches:
        definition = cache.definition
        key = "cache", unit.definitions.index(definition)
        is_pure = not definition.writes and all(map(unit.is_settled, definition.captures))
        if is_pure and key not in rejected:
            definition.table = key
            definition.keys = definition.parameters
        elif cache.is_bounded and definition.writes:
            construct = "a bounded lru_cache on a function that assigns nonlocal variables"
            raise refusal(definition.site, construct, "use maxsize=None")
        else:
            _keep_in_dict(cache)


def _keep_in_dict(cache: Cache) -> None:
    definition = cache.definition
    site = definition.site
    table = Symbol("cache", cache.owner)
    table.is_steady = False
    for place in cache.start, *cache.clears:
        place.parts.insert(0, Assign(table, Op("builtin_dict", site, Const(ABSENT))))
    key = Symbol("key", definition)
    answer = Symbol("answer", definition)
    arguments: list[Node] = [Load(symbol) for symbol in definition.parameters]
    # `functools` too keeps a lone int apart from the float or the bool that equals it.
    lone = Op("cache_key", site, *arguments) if len(arguments) == 1 else None
    body = Block()
    definition.body = holding(
        body,
        Assign(key, lone or Op("tuple", site, *arguments)),
        Assign(answer, Op("look_up", site, Load(table), Load(key))),
        unless(is_kind(Load(answer), "absent"), Leave(body, Load(answer))),
        Assign(answer, definition.body),
        Op("put", site, Load(table), Load(key), Load(answer)),
        Leave(body, Load(answer)),
    )
