"""The core tree: the few forms that all of the subset is spelled in.

Every node is an expression. A loop repeats for ever, and all jumps leave a block. So

    while n > 0:
        n -= 1

is `Block(done, Loop(Seq(If(Op(">", n, 0), nothing, Leave(done)), Assign(n, Op("-=", n, 1)))))`.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator

from .source import Site

_numbers = itertools.count()


class Marker(str):
    """A value that no Python program can see. It is an atom in the IR."""


UNBOUND = Marker("unbound")
"""What a variable holds before it is assigned."""
ABSENT = Marker("absent")
"""An argument that was not given, or an entry that a dict lacks."""


class Symbol:
    """A variable. One with no owner is an input from outside: a global list, say."""

    def __init__(self, name: str, owner: Definition | None) -> None:
        self.name = name
        self.owner = owner
        self.number = next(_numbers)
        self.is_steady = True
        """False if evaluating an expression may assign it, by `:=` or `nonlocal`."""
        self.is_range = False
        """Whether it names a range, of which it holds the bounds."""
        self.is_saved = False
        """Whether it only holds a value from one part of a statement to the next."""


Symbols = frozenset[Symbol]


def in_order(symbols: Symbols | set[Symbol]) -> list[Symbol]:
    return sorted(symbols, key=lambda symbol: symbol.number)


class Node:
    """Its parts are evaluated from left to right, unless its class says otherwise."""

    site: Site | None = None
    """Where its errors are placed. The library has no sites, and uses its caller's."""
    before: Symbols = frozenset()
    after: Symbols = frozenset()
    """The variables that are live around it, once `flow` has run."""

    def __init__(self, *parts: Node) -> None:
        self.parts = list(parts)

    def walk(self) -> Iterator[Node]:
        """Itself and all that is within it, in the order of the source."""
        pending: list[Node] = [self]
        while pending:
            node = pending.pop()
            yield node
            pending.extend(reversed(node.parts))

    def rewritten(self, change: Callable[[Node], Node]) -> Node:
        """Changes each node after its parts."""
        self.parts = [part.rewritten(change) for part in self.parts]
        return change(self)


class Const(Node):
    def __init__(self, value: object) -> None:
        super().__init__()
        self.value = value


class Load(Node):
    def __init__(
        self, symbol: Symbol, site: Site | None = None, may_be_unbound: bool = False
    ) -> None:
        super().__init__()
        self.may_be_unbound = may_be_unbound
        self.is_check = False
        """Whether it only makes sure that the variable is bound, before the same statement uses it."""
        self.symbol = symbol
        self.site = site


class Assign(Node):
    """Its value is what it assigns."""

    def __init__(self, symbol: Symbol, value: Node) -> None:
        super().__init__(value)
        self.symbol = symbol


class Op(Node):
    """An operator, a primitive, or a function of the library."""

    def __init__(self, name: str, site: Site | None, *operands: Node) -> None:
        super().__init__(*operands)
        self.name = name
        self.site = site


class Call(Node):
    """It has an argument for every parameter."""

    def __init__(self, callee: Definition, site: Site | None, *arguments: Node) -> None:
        super().__init__(*arguments)
        self.callee = callee
        self.site = site


class Seq(Node):
    """Its value is that of its last part, or `None`."""


class Repeats(Seq):
    """A list comprehension whose element is the same each time, such as a row of zeros."""

    def __init__(self, made: Node, count: Node, element: Callable[[], Node]) -> None:
        super().__init__(made)
        self.count = count
        self.element = element
        """It makes a new tree at each call. `count` is a node within this one."""


class If(Node):
    """A test, and the two parts that it chooses between."""


class Block(Node):
    """Its value is that of its one part, or of the `Leave` that ends it."""


class Leave(Node):
    """Ends a block around it, with the value of its part if it has one."""

    def __init__(self, block: Block, *value: Node) -> None:
        super().__init__(*value)
        self.block = block


class Loop(Node):
    def __init__(self, site: Site | None, body: Node) -> None:
        super().__init__(body)
        self.site = site
        self.assigned: Symbols = frozenset()
        self.exits: list[Block] = []
        self.gives_value = False
        self.counting: tuple[Symbol, Symbol] | None = None
        """For a `for` that counts up by one: its variable, and the one that holds its next value."""


class Raise(Node):
    """Raises an exception of the named class. Its parts, if any, are the arguments."""

    def __init__(self, kind: str, message: str, site: Site | None, *values: Node) -> None:
        super().__init__(*values)
        self.kind = kind
        self.message = message
        self.site = site


class Definition:
    """A function. A nested one takes the variables that it captures as further inputs, and gives
    those that it assigns as further outputs."""

    def __init__(self, name: str, site: Site | None) -> None:
        self.name = name
        self.site = site
        self.parameters: list[Symbol] = []
        self.body = Block()
        self.captures: Symbols = frozenset()
        self.writes: Symbols = frozenset()
        self.keys: list[Symbol] = []
        """The parameters that Python remembers its answers by."""
        self.table: object = None
        """If its answers are remembered by the runtime: a key that stands for that decision."""


def holding(block: Block, *parts: Node) -> Block:
    """Fills a block that was made first so that its parts could leave it."""
    block.parts = [Seq(*parts)]
    return block


def when(test: Node, *parts: Node) -> If:
    return If(test, Seq(*parts), Seq())


def unless(test: Node, *parts: Node) -> If:
    return If(test, Seq(), Seq(*parts))


def both(first: Node, second: Node) -> If:
    return If(first, second, Const(False))


def negated(test: Node) -> If:
    return If(test, Const(False), Const(True))


def is_kind(value: Node, *tags: str) -> Op:
    return Op("is_kind", None, value, Const(Marker(" ".join(tags))))


def is_load(node: Node, symbol: Symbol) -> bool:
    return isinstance(node, Load) and node.symbol is symbol


def is_op(node: Node, *names: str) -> bool:
    return isinstance(node, Op) and node.name in names
