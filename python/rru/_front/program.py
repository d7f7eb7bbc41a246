"""Compiles one call's function, for the kinds of its arguments."""

from __future__ import annotations

from typing import Any

from .._core import Unconvertible, describe
from .._errors import UnsupportedError
from . import caches, flow, ir, memos, windows
from .instances import Instance, Instances
from .kinds import tags
from .lowering import lower
from .places import History, Outside
from .source import Site, refusal
from .translator import Statement
from .tree import in_order
from .unit import Unit


class Request:
    """A call to compile for. `width` says how to keep its tables: see `windows`."""

    def __init__(
        self,
        function: object,
        args: tuple[Any, ...],
        keywords: dict[str, Any],
        is_method: bool,
        width: windows.Width,
    ) -> None:
        self.function = function
        self.receiver = args[0] if is_method else None
        self.is_method = is_method
        self.given = args[is_method:]
        self.keywords = keywords
        self.width = width


class Compiled:
    """What `python/src/variant.rs` reads, and what is needed to raise the code's errors."""

    def __init__(self, request: Request, unit: Unit, entry: Instance) -> None:
        program = ir.Program(entry.entry)
        self.functions = program.functions
        sites = [site or entry.site for site in program.sites]
        self.sites = [(site.label, site.text) if site else ("", "") for site in sites]
        self.keywords = list(request.keywords)
        self.is_method = request.is_method
        outside = unit.outside
        inputs = [outside.inputs[symbol] for symbol in in_order(unit.entry.captures)]
        self.places = [place for place, _ in inputs]
        self.examples = [*request.given, *request.keywords.values(), *(own for _, own in inputs)]
        self.guards = list(outside.guards.values())
        self.snapshots = outside.snapshots
        self.labels: dict[str, Site] = {site.label: site for site in sites if site}
        self.raises: list[Statement] = unit.raises


def compile_call(request: Request, history: History) -> Compiled:
    rejected: set[object] = set()
    try:
        while True:
            unit = _translate(request, history, rejected)
            instances = Instances(lower)
            entry = _lower(request, unit, instances)
            unfit = {
                own.definition.table for own in instances.made.values() if _is_unfit(own, instances)
            }
            if not unfit:
                return Compiled(request, unit, entry)
            rejected |= unfit
    except (RecursionError, Unconvertible):
        raise refusal(None, "code or a constant that is nested this deeply", "split it") from None


def _translate(request: Request, history: History, rejected: set[object]) -> Unit:
    unit = Unit(Outside(history, request.receiver))
    unit.translate(request.function, len(request.given), list(request.keywords), request.is_method)
    flow.find_captures(unit.definitions)
    if request.width is not windows.WHOLE:
        memos.apply(unit, rejected)
        for definition in unit.definitions:
            windows.apply(definition, unit, request.width)
        flow.find_captures(unit.definitions)
    caches.apply(unit, rejected)
    flow.analyse(unit.definitions)
    return unit


def _lower(request: Request, unit: Unit, instances: Instances) -> Instance:
    entry = instances.get(unit.entry)
    named = [(f"argument {index + 1}", value) for index, value in enumerate(request.given)]
    named += [(f"argument {name}", value) for name, value in request.keywords.items()]
    named += [(own.name, unit.outside.inputs[own][1]) for own in in_order(unit.entry.captures)]
    for cell, (name, value) in zip(entry.input_cells, named, strict=True):
        try:
            instances.widen(cell, instances.described(describe(value)))
        except Unconvertible as error:
            raise _not_data(entry.site, name, value, error.args[0]) from None
    instances.lower_all()
    return entry


def _not_data(site: Site | None, name: str, value: object, part: object) -> UnsupportedError:
    kind = type(part)
    instead = "data is ints, floats, bools, None, tuples, lists and dicts"
    if kind in (list, tuple, dict):
        return refusal(site, f"{name}, which holds itself or is nested over 64 deep", "flatten it")
    if hasattr(kind, "tolist") and getattr(part, "ndim", False):
        instead = "convert it with .tolist()"
    elif hasattr(kind, "__index__"):
        instead = "convert it with int()"
    elif hasattr(kind, "__float__"):
        instead = "convert it with float()"
    elif isinstance(part, list | tuple | dict | range | bytes):
        instead = "convert it with list(), tuple() or dict()"
    spelled = f"{kind.__module__}.{kind.__name__}".removeprefix("builtins.")
    return refusal(site, f"{name}, which {'is' if part is value else 'holds'} a {spelled}", instead)


def _is_unfit(instance: Instance, instances: Instances) -> bool:
    """Whether the runtime's table would differ from Python's: it knows nothing of changes to lists,
    and to it 1, 1.0 and True are three keys."""
    if instance.definition.table is None:
        return False
    inputs = {
        symbol: cell.type
        for symbol, cell in zip(instance.inputs, instance.input_cells, strict=True)
    }
    keys = [inputs[symbol] for symbol in instance.definition.keys]
    return (
        any(len(tags(own) & {"int", "float", "bool"}) > 1 for own in keys)
        or not all(map(instances.is_immutable, [*keys, instance.output_cells[0].type]))
        or not all(map(instances.is_never_changed, inputs.values()))
    )
