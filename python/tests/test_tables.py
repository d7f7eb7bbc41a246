"""Random tables and memos, and near misses of them, do as CPython does.

`RRU_PROGRAMS` sets how many, and `RRU_SEED` the first.
"""

import os
import random

import pytest
from support import define, outcome

import rru

FIRST = int(os.environ.get("RRU_SEED", "0"))
COUNT = int(os.environ.get("RRU_PROGRAMS", "100"))


def chooser(seed):
    generator = random.Random(seed)

    def pick(*usual, odd=()):
        """An odd choice makes a near miss."""
        return generator.choice(odd if odd and generator.random() < 0.12 else usual)

    return pick


def table(seed):
    pick = chooser(seed)
    order = pick(2, 3)
    kind = pick("fixed", "fixed", "rows", "appended", "dict")
    column = "[0]" if kind == "rows" else ""
    size = pick(f"n + {order}", "n + 5", odd=["n", "40", "n / 1"])
    start = {
        "fixed": pick(f"[1] * ({size})", f"[0 for _ in range({size})]", f"[2, 1] + [0] * ({size})"),
        "rows": pick(f"[[1] * k for _ in range({size})]", odd=[f"[[1] * k] * ({size})"]),
        "appended": str([1, 2, 3][: pick(order, odd=[1])]),
        "dict": str(dict(enumerate([1, 2, 3][:order], pick(0, odd=[1])))),
    }[kind]
    lines = [f"dp = {start}"]
    lines += [f"dp[{pick(0, 1, odd=[-1, 4, 'k'])}]{column} = 5" for _ in range(pick(0, 1, 2))]

    def read():
        offsets = [f"i - {own + 1}" for own in range(order)]
        if kind == "appended":
            offsets += ["-1", "-2", "len(dp) - 2", "-k"]
        index = pick(*offsets, "i - k", odd=["0", "i + 1", "i // 2", "i - 4", "-1", "i", "i - 20"])
        return f"dp[{index}]{pick('[0]', '[-1]') if column else ''}"

    value = pick(
        f"({read()} + 2 * {read()} + {pick(0, 'i')}) % 1009",
        f"sum(dp[i - j]{column} for j in range(1, k + 1)) % 1009",
        odd=[f"sum(dp[{pick('i - 2:i', '-2:', 'i - 2:', ':2', '-3:-1')}]) % 1009"]
        * (kind != "dict"),
    )
    if kind == "appended":
        body = [pick(f"dp.append({value})", odd=[f"if i % 5: dp.append({value})"])]
    else:
        body = [f"dp[{pick('i', odd=['i + 1', 'i - 1'])}]{column} {pick('=', odd=['+='])} {value}"]
    extra = f"dp[i - 1]{column} += 1", "if i == 9: break", "if i % 4 == 0: continue"
    extra += ("i += 1", "k = 3 - k", "alias = dp", "dp[i] = dp[i - 1]")
    body.insert(pick(0, 1), pick("pass", "pass", *extra[:2], odd=extra[2:]))
    first = pick(order, odd=[0, 1, 4, "k", -2])
    if pick(True, False) or "continue" in "".join(body):
        lines.append(f"for i in range({first}, n + 1{pick('', odd=[', 2'])}):")
    else:
        lines += [f"i = {first}", "while i <= n:"]
        body.append(pick("i += 1", "i = i + 1", odd=["i += 2"]))
    lines += [f"    {line}" for line in body]
    result = pick("dp[n]", "dp[n], dp[n - 1], len(dp)", "dp[-1]", odd=["dp[0]", "dp", "dp[n + 9]"])
    return "def f(n, k=2):\n" + "".join(f"    {line}\n" for line in [*lines, f"return {result}"])


def memo(seed):
    pick = chooser(seed)
    home = pick("closure", "passed", "default", "optional", "global")
    is_list = home in ("closure", "passed") and pick(True, False)
    fill = pick("-1", "None", "0")
    size = pick("n + 1", odd=["n", "3"])
    made = f"[{fill}] * ({size})" if is_list else pick("{}", "{}", "{0: 7, 1: 1}", odd=["{5: 2}"])
    key = "m" if is_list else pick("m", "m", "(m, k)", odd=["m % 4", "k"])
    entry = f"memo[{key}]"
    passes = home in ("passed", "optional") or (home == "default" and pick(True, False))
    rest = ", memo" if passes else ""
    value = f"(go(m - 1, k{rest}) + k * go(m - 2, {pick('k', odd=['k + 1'])}{rest})) % 1009"
    hit = f"{entry} != {fill}" if is_list else pick(f"{key} in memo", f"memo.get({key})")
    ending = pick(
        [f"{entry} = {value}", f"return {entry}"],
        [f"value = {value}", f"{entry} = value", "return value"],
        [f"{entry} = value = {value}", f"{entry} += 1", f"return {entry}"],
        odd=[
            [f"value = {value}", f"{entry} = value + 1", "return value"],
            [f"value = {value}", f"{entry} = value", "value += 1", "return value"],
            [f"{entry} = 1", f"{entry} += {value}", f"return {entry}"],
            [f"{entry} = {value}", f"return {entry} + len(memo)"],
            [f"{entry} = 3", f"return {value}"],
        ],
    )
    parts = [[f"if {hit}: return {pick(entry, odd=[f'{entry} + 1', '1'])}"], ["if m < 2: return m"]]
    lines = [*parts.pop(pick(0, 1)), *parts[0], *ending]
    if home == "optional":
        lines.insert(0, pick(f"if memo is None: memo = {made}", f"memo = memo or {made}"))
    parameter = {"passed": ", memo", "default": f", memo={made}", "optional": ", memo=None"}
    go = [f"def go(m, k{parameter.get(home, '')}):", *(f"    {line}" for line in lines)]
    given = ", memo" if home == "passed" else ""
    is_visible = home in ("closure", "passed", "global")
    odd = [f"go(n, 2{given}), go(n, 3{given})", f"[go(n, j{given}) for j in range(3)]"]
    result = pick(f"go(n, 2{given})", odd=odd + [f"go(n, 2{given}), len(memo)"] * is_visible)
    seeds = [pick("pass", "pass", "memo[0] = 4", odd=["memo[n] = 9"])]
    own = [f"memo = {made}", *seeds] if home in ("closure", "passed") else []
    outside = [f"memo = {made}"] * (home == "global") + go * (home != "closure")
    inside = [*own, *go * (home == "closure"), f"return {result}"]
    return "\n".join([*outside, "def f(n):", *(f"    {line}" for line in inside)])


@pytest.mark.parametrize(("make", "sizes"), [(table, [0, 3, 11, 700]), (memo, [0, 2, 9, 16])])
def test_random(make, sizes):
    unfolded = 0
    for seed in range(FIRST, FIRST + COUNT):
        source = make(seed)
        # Each call has fresh globals, since rru may leave a memo unfilled.
        jitted = rru.jit(define(source)["f"], timeout=60)
        for n in sizes:
            expected = outcome(define(source)["f"], [n])
            if make is memo:
                jitted = rru.jit(define(source)["f"], timeout=60)
            assert outcome(jitted, [n]) == expected, f"seed {seed}, n = {n}:\n{source}"
        if "Error" not in expected:
            report = rru.jit(define(source)["f"], timeout=60).explain(sizes[-1])
            assert repr(report.result) == repr(define(source)["f"](sizes[-1])), source
            unfolded += (
                "works up from the base" in str(report) or report.steps > 2 * report.applications
            )
    assert unfolded >= COUNT // 5
