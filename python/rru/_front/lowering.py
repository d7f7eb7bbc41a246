"""Lowers the core tree to the IR, and infers types as it goes.

A loop becomes a function that tail-calls itself on its live variables. It returns those that it has
assigned, after a number that says which block it leaves if there are several. A function of the
library is written in line, so the types at each use prune it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from . import library, tree
from .emitter import Context, Emitter
from .instances import Instance, Instances
from .ir import DEAD, Function
from .kinds import INT, NEVER, NONE, NOT_BOUND, SCALARS, Cell, Type, Value, integer, only
from .operators import TAKES_NUMBERS
from .primitives import PRIMITIVES
from .routes import Join, Sink, Variables
from .source import Site
from .tree import Block, Definition, Node, Symbol, in_order
from .unit import library_definition


def lower(instances: Instances, instance: Instance) -> None:
    function = instance.function
    function.start([symbol.name for symbol in instance.inputs], len(instance.output_cells))
    lowering = Lowering(instances, function, instance.context, instance.site)
    values = [Value(index, instances.read(cell)) for index, cell in enumerate(instance.input_cells)]
    lowering.variables = dict(zip(instance.inputs, values, strict=True))

    def leave(variables: Variables, value: Value) -> None:
        outputs = [value, *(variables.get(symbol, NOT_BOUND) for symbol in instance.writes)]
        for cell, output in zip(instance.output_cells, outputs, strict=True):
            instances.widen(cell, output.type)
        function.end("return", "", outputs, None)

    lowering.emit(instance.definition.body, leave)


class Lowering(Emitter):
    inference: Instances

    def __init__(
        self, instances: Instances, function: Function, context: Context, site: Site | None
    ) -> None:
        super().__init__(instances, function, context, site)
        self.blocks: dict[Block, Sink] = {}

    def emit(self, node: Node, sink: Sink) -> None:
        if self.function.at != DEAD:
            EMITTERS[type(node)](self, node, sink)
            self.function.at = DEAD

    def value(self, node: Node, as_number: bool = False) -> Value:
        # Most nodes are leaves, which have one route and need no join.
        if isinstance(node, tree.Const):
            value = self.inference.constant(node.value)
            return self.number(value, node) if as_number else value
        if isinstance(node, tree.Load):
            value = self.variables.get(node.symbol, NOT_BOUND)
            if value.type.isdisjoint(NOT_BOUND.type):
                return self.number(value, node) if as_number else value
        join = Join(self.function)

        def take_number(variables: Variables, value: Value) -> None:
            join.take(variables, self.number(value, node))

        self.emit(node, take_number if as_number else join.take)
        self.variables, value = join.finish(node.after)
        return value

    def run(self, node: Node) -> None:
        if isinstance(node, tree.Assign):
            self._assign(node)
        elif type(node) is tree.Seq:
            for part in node.parts:
                self.run(part)
        elif self.function.at != DEAD:
            join = Join(self.function)
            self.emit(node, join.take_without_value)
            self.variables, _ = join.finish(node.after)

    def _assign(self, node: tree.Assign) -> Value:
        value = self.value(node.parts[0])
        self.variables = {**self.variables, node.symbol: value}
        return value

    def _emit_Const(self, node: tree.Const, sink: Sink) -> None:
        self.give(sink, self.inference.constant(node.value))

    def _emit_Load(self, node: tree.Load, sink: Sink) -> None:
        symbol = node.symbol
        value = self.variables.get(symbol, NOT_BOUND)
        unbound = only(value.type, "unbound")
        if node.may_be_unbound or not unbound:
            self.give(sink, value)
            return

        def check(variables: Variables, is_unbound: Value) -> None:
            if not is_unbound.constant:
                sink(variables, variables[symbol])
                return
            kind = "UnboundLocalError" if symbol.owner is self.context.definition else "NameError"
            message = f"{kind}: the variable '{symbol.name}' is not associated with a value"
            self.function.end("raise", message, [], self.site(node))

        self.split(value, unbound, check)

    def _emit_Assign(self, node: tree.Assign, sink: Sink) -> None:
        self.give(sink, self._assign(node))

    def _emit_Seq(self, node: tree.Seq, sink: Sink) -> None:
        for part in node.parts[:-1]:
            self.run(part)
        if node.parts:
            self.emit(node.parts[-1], sink)
        else:
            self.give(sink, NONE)

    def _emit_If(self, node: tree.If, sink: Sink) -> None:
        test, *branches = node.parts
        yes = Join(self.function)
        no = Join(self.function)

        def take(variables: Variables, value: Value) -> None:
            self.variables = variables
            self.truth(value, node, lambda own, truth: (yes if truth.constant else no).take(own))

        self.emit(test, take)
        for join, branch in zip([yes, no], branches, strict=True):
            if join.routes:
                self.variables, _ = join.finish(branch.before)
                self.emit(branch, sink)

    def _emit_Block(self, node: Block, sink: Sink) -> None:
        self.blocks[node] = sink
        self.emit(node.parts[0], sink)

    def _emit_Leave(self, node: tree.Leave, _: Sink) -> None:
        if node.parts:
            self.emit(node.parts[0], self.blocks[node.block])
        else:
            self.give(self.blocks[node.block], NONE)

    def _emit_Raise(self, node: tree.Raise, _: Sink) -> None:
        values = [self.value(part) for part in node.parts]
        detail = f"{node.kind}: {node.message}"
        if values:
            self.function.fork("raise_with", detail, values, self.site(node))
        else:
            self.function.end("raise", detail, [], self.site(node))

    def _emit_Op(self, node: tree.Op, sink: Sink) -> None:
        values = [self.value(part, node.name in TAKES_NUMBERS) for part in node.parts]
        if self.function.at == DEAD:
            return
        if node.name in PRIMITIVES:
            PRIMITIVES[node.name](self, node, values, sink)
        else:
            self.call_library(node.name, node, values, sink)

    def call_library(self, name: str, node: Node, values: list[Value], sink: Sink) -> None:
        signature = _signature(name, values)
        if signature in _TRIVIAL:
            self.give(sink, _TRIVIAL[signature] or values[0])
            return
        definition = library_definition(name)
        site = self.site(node)
        if name in library.SHARED:
            callee = self.inference.get(definition, site, tuple(value.type for value in values))
        elif self.context.is_within(definition):
            callee = self.inference.get(definition, site, site)
        else:
            self._inline(definition, node, values, sink, signature)
            return
        self._call(callee, node, values, sink)

    def _inline(
        self, definition: Definition, node: Node, values: list[Value], sink: Sink, signature: object
    ) -> None:
        context = self.context.kept((node, definition), lambda: Context(definition, self.context))
        inner = Lowering(self.inference, self.function, context, self.site(node))
        inner.variables = dict(zip(definition.parameters, values, strict=True))
        variables = self.variables
        start = self.function.at

        def leave(_: Variables, value: Value) -> None:
            if signature and self.function.at == start:
                _note_trivial(signature, values[0], value)
            sink(variables, value)

        inner.emit(definition.body, leave)

    def _emit_Call(self, node: tree.Call, sink: Sink) -> None:
        values = [self.value(part) for part in node.parts]
        if self.function.at != DEAD:
            self._call(self.inference.get(node.callee), node, values, sink)

    def _call(self, callee: Instance, node: Node, arguments: list[Value], sink: Sink) -> None:
        captured = callee.inputs[len(arguments) :]
        inputs = [*arguments, *(self.variables.get(symbol, NOT_BOUND) for symbol in captured)]
        for cell, value in zip(callee.input_cells, inputs, strict=True):
            self.inference.widen(cell, value.type)
        self.inference.refresh(callee)
        types = [self.inference.read(cell) for cell in callee.output_cells]
        outputs, _ = self.function.fork("call", callee.entry, inputs, self.site(node), types)
        self.variables = self.variables | dict(zip(callee.writes, outputs[1:], strict=True))
        self.give(sink, outputs[0])

    def _emit_Loop(self, node: tree.Loop, _: Sink) -> None:
        entering = {
            symbol: self.variables.get(symbol, NOT_BOUND) for symbol in in_order(node.before)
        }
        loop = LoopFunction(self, node, entering)
        arguments = [entering[symbol] for symbol in loop.inputs]
        types = [NEVER] * loop.function.outputs
        outputs, _failed = self.function.fork(
            "call", loop.function, arguments, self.site(node), types
        )
        variables = self.variables
        taken = [block for block in node.exits if block in loop.exit_types]
        for block in taken:
            other = DEAD
            if block is not taken[-1]:
                code = integer(node.exits.index(block))
                _none, other = self.function.fork("compare", "Eq", [outputs[0], code], None)
            pairs = zip(outputs, loop.exit_types[block], strict=True)
            values = [Value(output.operand, type_) for output, type_ in pairs][loop.has_code :]
            self.variables = variables | dict(zip(loop.outputs, values, strict=False))
            self.give(self.blocks[block], values[-1] if node.gives_value else NONE)
            self.function.at = other


EMITTERS: dict[type[Node], Callable[[Lowering, Any, Sink], None]] = {
    tree.Assign: Lowering._emit_Assign,
    tree.Block: Lowering._emit_Block,
    tree.Call: Lowering._emit_Call,
    tree.Const: Lowering._emit_Const,
    tree.If: Lowering._emit_If,
    tree.Leave: Lowering._emit_Leave,
    tree.Load: Lowering._emit_Load,
    tree.Loop: Lowering._emit_Loop,
    tree.Op: Lowering._emit_Op,
    tree.Raise: Lowering._emit_Raise,
    tree.Repeats: Lowering._emit_Seq,
    tree.Seq: Lowering._emit_Seq,
}

_TRIVIAL: dict[object, Value | None] = {}
"""The calls of the library that come to no code, such as `as_index` of an int. Each gives a constant,
or with `None` its argument."""


def _signature(name: str, values: list[Value]) -> object:
    """For a call on one variable, of which the library can know only the tags."""
    if len(values) != 1 or not isinstance(values[0].operand, int):
        return None
    found = frozenset(kind.tag for kind in values[0].type)
    return None if "tuple" in found else (name, found)


def _note_trivial(signature: object, argument: Value, result: Value) -> None:
    if result == argument:
        _TRIVIAL[signature] = None
    elif not isinstance(result.operand, int) and result.type in SCALARS.values():
        _TRIVIAL[signature] = result


class LoopFunction:
    def __init__(self, outer: Lowering, node: tree.Loop, entering: Variables) -> None:
        self.node = node
        self.inference = outer.inference
        # A constant that the loop leaves alone stays a constant within it.
        self.inputs = [
            symbol
            for symbol, value in entering.items()
            if symbol in node.assigned or isinstance(value.operand, int)
        ]
        self.outputs = in_order(
            node.assigned & frozenset().union(*(own.after for own in node.exits))
        )
        self.has_code = len(node.exits) > 1
        self.exit_types: dict[Block, list[Type]] = {}
        self.cells: dict[Symbol, Cell] = outer.context.kept(
            node, lambda: {symbol: Cell() for symbol in node.before & node.assigned}
        )
        title = f"the loop in {outer.context.definition.name}"
        self.function = Function(title, outer.site(node), is_library=node.site is None)
        outputs = self.has_code + len(self.outputs) + node.gives_value
        self.function.start([symbol.name for symbol in self.inputs], outputs)
        inner = Lowering(outer.inference, self.function, outer.context, outer.caller_site)
        self._write(inner, entering)

    def _write(self, inner: Lowering, entering: Variables) -> None:
        self._widen(entering)
        inner.variables = dict(entering)
        for index, symbol in enumerate(self.inputs):
            cell = self.cells.get(symbol)
            type_ = self.inference.read(cell) if cell else entering[symbol].type
            inner.variables[symbol] = Value(index, type_)
        unchanged = inner.variables
        inner.blocks = {block: self._exit(block) for block in self.node.exits}
        inner.run(self.node.parts[0])
        if self.function.at == DEAD:
            return
        following = {symbol: inner.variables.get(symbol, NOT_BOUND) for symbol in self.cells}
        self._widen(following)
        arguments = [following.get(symbol, unchanged[symbol]) for symbol in self.inputs]
        types = [NEVER] * self.function.outputs
        results, _ = self.function.fork(
            "call", self.function, arguments, inner.site(self.node), types
        )
        self.function.end("return", "", results, None)

    def _widen(self, variables: Variables) -> None:
        for symbol, cell in self.cells.items():
            self.inference.widen(cell, variables[symbol].type)

    def _exit(self, block: Block) -> Sink:
        def leave(variables: Variables, value: Value) -> None:
            code = Value((self.node.exits.index(block),), INT)
            outputs = [code] if self.has_code else []
            for symbol in self.outputs:
                outputs.append(variables.get(symbol, NOT_BOUND) if symbol in block.after else code)
            if self.node.gives_value:
                outputs.append(value)
            types = self.exit_types.get(block, [NEVER] * len(outputs))
            self.exit_types[block] = [a | b.type for a, b in zip(types, outputs, strict=True)]
            self.function.end("return", "", outputs, None)

        return leave
