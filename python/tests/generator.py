"""Random functions of the whole subset. Most of their operands have the right type, and some do not."""

import random
import re

INTEGERS = [0, 1, 2, 3, -1, -7, 10, 255, 2**31, 2**53 + 1, 2**62, -(2**63), 2**64 + 5, 10**30]
FLOATS = [0.0, -0.0, 0.5, 1.5, -2.5, 3.0, 1e-300, 1e16, 1e308, 0.1]
VARIABLES = {
    "int": "abc",
    "float": "xy",
    "bool": "p",
    "list": ["xs", "ys"],
    "tuple": "t",
    "dict": "d",
}

# In a form, <int> stands for an expression of that type, and [list] for such a variable.
EXPRESSIONS = {
    "int": """
        <int> + <int>; <int> - <int>; <int> * <int> % 1000003; <int> // <int>; <int> % <int>
        <int> & <int>; <int> | <int>; <int> ^ <int>; <int> % 2**70 << <small>; <int> >> <small>
        -<int>; ~<int>; abs(<int>); (<int> % 50) ** (<small> % 5); min(<int>, <int>); <int> + <bool>
        max(<int>, <int>, <int>); len(<list>); <list>[<small>]; <tuple>[<small>]; sum(<list>)
        max(<list>); min(<list>, default=<int>); int(<float>) % 2**70; round(<float>) % 99
        math.floor(<float>) % 7; math.gcd(<int>, <int>); math.isqrt(abs(<int>)); <int>.bit_length()
        <int>.bit_count(); pow(<int>, <small>, <int>); divmod(<int>, <int>)[1]; round(<int>, <small>)
        [list].pop(); [list].pop(<small>); <list>.count(<int>); <list>.index(<small>); d[<key>]
        d.get(<key>, <int>); d.setdefault(<key>, <int>); len(d); <int> if <any> else <int>
        <int> and <int>; <int> or <int>; sum(k * <small> for k in <iterable> if <bool>); (c := <int>)
        helper(<int>); helper(<int>, step=<small>); down(<small>, <int>); nested(<int>); LIMIT
        TABLE[<small>]; math.comb(<small> + 4, <small>); math.factorial(<small>); len(range(<small>, 9))
        max(<iterable>, key=lambda k: k % 3, default=0); next((k for k in <iterable> if k > 1), -1)
        math.prod(<list>) % 1009; math.lcm(<small>, <small>); <bool> & <bool>; int(<bool>)
    """,
    "float": """
        <float> + <float>; <float> - <int>; <float> * <float>; <int> / <int>; <float> / <float>
        <float> // <float>; <float> % <float>; <int> % <float>; abs(<float>) ** 0.5; <float> ** <small>
        <small> ** -2; float(<int>); -<float>; math.sqrt(<float>); math.log(<int>); math.exp(<float>)
        math.log2(<float>); math.sin(<float>); math.atan2(<float>, <int>); round(<float>, <small> % 4)
        max(<float>, <int>); min(<int>, <float>); sum([<float>, <small>, <float>, <float>])
        math.pow(<float>, <float>); math.fmod(<float>, <int>); math.log(<int>, <small>)
        math.log1p(<float>); math.expm1(<float>)
        math.copysign(<int>, <float>); 10**400 / (<int> + 10**(100 * <small>)); <int> / 10**330
    """,
    "bool": """
        <int> < <int>; <int> == <int>; <int> <= <float>; <float> > <float>; <small> <= <int> < <int>
        not <any>; <bool> and <bool>; <bool> or <bool>; <any> == <any>; <any> != <any>; <list> < <list>
        <tuple> >= <tuple>; <int> in <list>; <key> in d; <small> not in (1, <int>); <any> is None
        [list] is [list]; isinstance(<any>, int); isinstance(<any>, (list, float)); bool(<any>)
        any(k > <small> for k in <iterable>); all(<list>); <int> in range(<small>, 9, <small>)
        math.isclose(<float>, <int>)
        <bool> ^ <bool>; type(<any>) is int; math.isinf(<float>); <int> in d.values()
    """,
    "list": """
        [<int>, <int>]; []; [<int>] * <small>; (<list> + <list>)[:9]; <list>[<small>:]; <list>[::-1]
        <list>[<small>:<small>:<small>]; [<int> + k for k in <iterable>]; list(<iterable>); sorted(<list>)
        sorted(<list>, key=lambda k: k % 3, reverse=<bool>); <list>.copy(); (<list> * <small>)[:7]
        [*<tuple>, <int>]; [j * k for j in range(2) for k in <iterable> if j != k][:8]; list(d.values())
        [j - k for j, k in zip(<list>, <list>, strict=True)]; [sum(k) for k in zip(*grid)]
        grid[<small> % 2]; [j + k for j, k in zip(<list>, <iterable>)]; <list> or <list>
    """,
    "tuple": """
        (<int>, <int>); (); tuple(<list>); (<tuple> + <tuple>)[:5]; <tuple>[1:]; divmod(<int>, <int>)
        (<int>, <bool>, <int>); max(<tuple>, <tuple>)
    """,
    "dict": "{}; {1: <int>, <key>: <int>}; {k: <int> for k in <iterable>}; d.copy(); dict(d); d | <dict>",
    "iterable": """
        range(<small>); range(<small>, <small>); range(<small>, <small>, <small>); <list>[:4]; <tuple>
        reversed(<list>[:4]); reversed(range(<small>, 4, <small>)); list(d)[:3]; range(3)[::-1]
    """,
    "key": "<small>; <small>; <int>; (<small>, <bool>); <bool>; 2.0",
}
SIMPLE = """
    [int] = <int>; [int] = <int>; [int] += <int>; [int] -= <int>; [int] ^= <int>; [int] %= <int>
    [float] = <float>; [float] *= <float>; p = <bool>; [list] = <list>; t = <tuple>; d = <dict>
    a, b = b, <int>; a, b = <tuple>; a, *ys = <list>; *xs, b, a = <tuple>
    a = b = <int>; [list][<small>] = <int>
    [list][<small>] += <int>; [list].append(<int>); [list] += <tuple>; [list].extend(range(<small>))
    [list][<small>:<small>] = <list>[:3]; del [list][<small>]; del [list][<small>::<small>]
    [list].insert(<small>, <int>); [list].remove(<small>); [list].sort(); [list].reverse()
    xs[0], xs[-1] = xs[-1], xs[0]; d[<key>] = <int>; d[<small>] += 1; grid[<small>][<small>] = <int>
    grid[0] = <list>; assert <bool> or a, f"a is {a}"; late = <int>; a += late; d.update({<key>: 2})
"""
EXITS = 'return <any>; raise Odd(f"{b} and {xs}")'
# Steps for long loops, of which many unfold.
REGULAR = """
    a = (a * 3 + b) % 1009; b = (b + a + i) % 1009; a, b = b, (a + b) % 1009; c += i * i; c += i % 3 == 0
    a = (a ^ a << 3) & 255; c -= 7; p = not p; xs[0] = (xs[0] + xs[-1]) % 1009; xs.append(xs.pop(0))
    ys = [sum(ys) % 1009] + ys[:-1]; xs, ys = ys, xs; b = (b + TABLE[i % 3]) % 1009; c += 99 // (i - 777)
    xs[i % 2] += 1; t = (t[1], (t[0] + t[1]) % 1009); c += xs[i // 500]; a = helper(a) % 1009
    grid[0][0] = (grid[1][1] + i) % 1009; ys = [(2 * k + 1) % 1009 for k in ys]; d[1] = d.get(1, 0) + 1
"""
PREAMBLE = """
import math

LIMIT = 12
TABLE = [3, 1, 4]

class Odd(Exception):
    pass

def helper(n, step=2):
    return n * step + 1

def down(n, total):
    return total if n <= 0 else down(n - 1, total + n) + 1

def f(a, b, x, xs, ys):
    c, y, p, t = 5, 0.25, True, (1, 2)
"""
# What a function defines only if it mentions the name.
LOCALS = {
    "d": "d = {0: 1, 1: 4}",
    "grid": "grid = [[1, 2], [3, 4]]",
    "late": "if b > 9: late = 0",
    "nested": "def nested(n): nonlocal c; c += 1; return n + b",
}


def forms(text):
    return [form.strip() for line in text.strip().splitlines() for form in line.split(";")]


class Generator:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.in_comprehension = False

    def fill(self, form, depth):
        # An assignment expression may not stand in a comprehension's iterable.
        outer = self.in_comprehension
        self.in_comprehension |= " for " in form
        for kind in [*EXPRESSIONS, "small", "any"]:
            while f"<{kind}>" in form:
                form = form.replace(f"<{kind}>", self.expression(kind, depth), 1)
        self.in_comprehension = outer
        return form

    def choose(self, text):
        form = self.random.choice(forms(text))
        for kind, names in VARIABLES.items():
            while f"[{kind}]" in form:
                form = form.replace(f"[{kind}]", self.random.choice(names), 1)
        return form

    def expression(self, kind, depth):
        pick = self.random.choice
        if kind == "small":
            return pick(["0", "1", "1", "1", "2", "2", "3", "(-1)", "(-2)", "(a % 3)"])
        if kind == "any":
            return (
                "None" if self.random.random() < 0.1 else self.expression(pick([*VARIABLES]), depth)
            )
        if kind in VARIABLES and (depth <= 0 or self.random.random() < 0.3):
            if kind in ("int", "float") and self.random.random() < 0.4:
                return f"({pick(INTEGERS if kind == 'int' else FLOATS)!r})"
            return pick(VARIABLES[kind])
        form = self.choose(EXPRESSIONS[kind])
        if ":=" in form and self.in_comprehension:
            return "c"
        if self.random.random() < 0.02 and not any(own in form for own in ("*", "<<", "[<")):
            form = form.replace("<int>", "<any>", 1)
        filled = self.fill(form, depth - 1)
        return filled if kind == "iterable" else f"({filled})"

    def block(self, depth, in_loop=False, most=3):
        lines = []
        for _ in range(self.random.randint(1, most)):
            lines += self.statement(depth, in_loop, most)
        return [f"    {line}" for line in lines]

    def statement(self, depth, in_loop, most=3):
        roll = self.random.random()
        if depth == 0 or roll < 0.6:
            return [self.fill(self.choose(SIMPLE), 2)]
        if roll < 0.66:
            jump = self.choose(f"{EXITS}; break; continue" if in_loop else EXITS)
            return [self.fill("if <bool>:", 2), f"    {self.fill(jump, 1)}"]
        if roll < 0.78:
            lines = [self.fill("if <any>:", 2), *self.block(depth - 1, in_loop, most)]
        elif roll < 0.88:
            heads = "for [int] in <iterable>:; for a, b in enumerate(<iterable>, 1):"
            lines = [self.fill(self.choose(heads), 1), *self.block(depth - 1, True, most)]
        elif roll < 0.93 or in_loop:
            fuel = f"fuel{depth}"
            head = self.fill(f"while {fuel} < 3 and <bool>:", 1)
            lines = [f"{fuel} = 0", head, f"    {fuel} += 1", *self.block(depth - 1, True, most)]
        else:
            steps = [f"    {self.choose(REGULAR)}" for _ in range(self.random.randint(1, 3))]
            return [f"for i in range({self.random.choice([300, 700, 2000])}):", *steps]
        if self.random.random() < 0.4:
            lines += ["else:", *self.block(depth - 1, in_loop, most)]
        return lines

    def function(self):
        # Most are one statement, since an early exception hides all that follows it.
        is_long = self.random.random() < 0.2
        lines = self.block(2) if is_long else self.block(1, most=1)
        body = "\n".join(lines)
        used = [name for name in LOCALS if re.search(rf"\b{name}\b", body)]
        start = "".join(f"    {LOCALS[name]}\n" for name in used)
        results = ", ".join(["a, b, c, x, y, p, t, xs, ys", *sorted({"d", "grid"} & {*used})])
        return f"{PREAMBLE}{start}{body}\n    return {results}\n"

    def arguments(self):
        pick = self.random.choice
        xs = [pick(INTEGERS[:8]) for _ in range(self.random.randint(2, 5))]
        ys = xs if self.random.random() < 0.2 else [pick(INTEGERS) for _ in range(3)]
        return pick(INTEGERS), pick(INTEGERS[:8]), pick(FLOATS), xs, ys
