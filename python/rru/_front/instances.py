"""The functions of one compilation, and the order in which they are lowered until their types settle."""

from __future__ import annotations

from collections.abc import Callable

from .emitter import Context
from .ir import Function
from .kinds import Cell, Inference
from .source import Site
from .tree import Definition, in_order

MAX_NESTING = 4
"""The lowerings that may wait for each other on Python's stack."""


class Instance:
    """A definition as a function of the IR, for all the types that it is called with."""

    def __init__(self, definition: Definition, site: Site | None, is_library: bool) -> None:
        self.definition = definition
        self.site = site
        self.context = Context(definition, None)
        self.inputs = [*definition.parameters, *in_order(definition.captures)]
        self.writes = in_order(definition.writes)
        self.input_cells = [Cell() for _ in self.inputs]
        self.output_cells = [Cell() for _ in range(1 + len(self.writes))]
        self.function = self.entry = Function(definition.name, site, is_library)
        if definition.table is not None:
            self.entry = Function(definition.name, site, is_library)
            self.entry.start([symbol.name for symbol in self.inputs], len(self.output_cells))
            self.entry.memoises = self.function


class Instances(Inference):
    def __init__(self, lower: Callable[[Instances, Instance], None]) -> None:
        super().__init__()
        self._lower = lower
        self.made: dict[tuple[Definition, object], Instance] = {}
        self._under_way: set[Instance] = set()

    def get(self, definition: Definition, site: Site | None = None, use: object = None) -> Instance:
        """A function of the library has its first caller's site, and an instance for each use."""
        key = definition, use
        if key not in self.made:
            self.made[key] = Instance(definition, definition.site or site, definition.site is None)
            self.stale[self.made[key]] = None
        return self.made[key]

    def lower_all(self) -> None:
        while self.stale:
            self.refresh(next(reversed(self.stale)))

    def refresh(self, instance: Instance) -> None:
        """Lowers it now, so that its caller need not be lowered again for its result's type."""
        if instance in self._under_way or len(self._under_way) > MAX_NESTING:
            return
        caller = self.reader
        self.reader = instance
        self._under_way.add(instance)
        while instance in self.stale:
            del self.stale[instance]
            self._lower(self, instance)
        self._under_way.remove(instance)
        self.reader = caller
