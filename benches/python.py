"""`rru.jit` beside CPython, numba and the same functions as rules.

    pip install . numba && python benches/python.py [word ...]

Each row checks that both sides give the same answer. They take turns, and the fastest turn counts.
"""

import functools
import math
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

import rru

EXAMPLES = Path(__file__).parents[1] / "examples"
MOD = 1_000_000_007
Work = Callable[[], Any]


def add(a: int, b: int) -> int:
    return a + b


def gcd(a: int, b: int) -> int:
    while b:
        a, b = b, a % b
    return a


def sieve(limit: int) -> int:
    is_prime = [True] * (limit + 1)
    count = 0
    for p in range(2, limit + 1):
        if is_prime[p]:
            count += 1
            for multiple in range(p * p, limit + 1, p):
                is_prime[multiple] = False
    return count


def knapsack(capacity: int) -> int:
    best = [0] * (capacity + 1)
    for item in range(1, 101):
        weight = item * 37 % 101 + 1
        for room in range(capacity, weight - 1, -1):
            best[room] = max(best[room], best[room - weight] + item)
    return best[capacity]


def collatz(limit: int) -> int:
    longest = 0
    for start in range(1, limit):
        n, steps = start, 0
        while n != 1:
            n = n // 2 if n % 2 == 0 else 3 * n + 1
            steps += 1
        longest = max(longest, steps)
    return longest


def trial_division(limit: int) -> int:
    count = 0
    for n in range(2, limit):
        for divisor in range(2, int(math.sqrt(n)) + 1):
            if n % divisor == 0:
                break
        else:
            count += 1
    return count


def logistic(steps: int) -> float:
    x = 0.3
    for _ in range(steps):
        x = 3.9 * x * (1.0 - x)
    return x


def partitions(n: int) -> int:
    @functools.cache
    def count(left: int, largest: int) -> int:
        if left == 0:
            return 1
        if left < 0 or largest == 0:
            return 0
        return (count(left - largest, largest) + count(left, largest - 1)) % MOD

    return count(n, n)


def wide_squares(steps: int) -> int:
    x, modulus = 3, 2**1279 - 1
    for i in range(steps):
        x = (x * x + i) % modulus
    return x


def fib(n: int) -> int:
    return n if n < 2 else fib(n - 1) + fib(n - 2)


def factorial(n: int) -> int:
    return 1 if n == 0 else n * factorial(n - 1)


def minstd(n: int, x: int) -> int:
    for _ in range(n):
        x = 16807 * x % 2147483647
    return x


def crc_of_zeros(n: int) -> int:
    x = 0xFFFFFFFF
    for _ in range(8 * n):
        x = (x >> 1) ^ 0xEDB88320 if x & 1 else x >> 1
    return x ^ 0xFFFFFFFF


def in_turns(ours: Work, theirs: Work, turns: int = 7) -> list[float]:
    assert ours() == theirs()
    best = [math.inf, math.inf]
    for _ in range(turns):
        for side, work in enumerate([ours, theirs]):
            started = time.perf_counter()
            work()
            best[side] = min(best[side], time.perf_counter() - started)
    return best


def warm(ours: Any, theirs: Any, args: tuple[int, ...], calls: int = 1) -> list[float]:
    def repeated(function: Any) -> Any:
        for _ in range(calls):
            result = function(*args)
        return result

    return [own / calls for own in in_turns(lambda: repeated(ours), lambda: repeated(theirs))]


def first_call() -> list[float]:
    """From before the import to the first result, in a new process."""
    script = """import time
started = time.perf_counter()
import {0}
@{0}.jit
def fib(n):
    a, b = 0, 1
    for _ in range(n):
        a, b = b, a + b
    return a
assert fib(50) == 12586269025
print(time.perf_counter() - started)
"""
    best = [math.inf, math.inf]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "first.py")
        for _ in range(5):
            for side, name in enumerate(["rru", "numba"]):
                path.write_text(script.format(name))
                best[side] = min(best[side], float(subprocess.check_output([sys.executable, path])))
    return best


def twins(function: Any, file: str, args: tuple[int, ...], calls: int) -> list[float]:
    """With one call, each turn compiles afresh."""
    name = function.__name__
    if calls == 1:
        path = EXAMPLES / file
        return in_turns(lambda: rru.jit(function)(*args), lambda: rru.load(path).call(name, *args))
    return warm(
        rru.jit(function), functools.partial(rru.load(EXAMPLES / file).call, name), args, calls
    )


def interrupt_delay(function: Any, size: int) -> float:
    """The longest time from a SIGINT to its KeyboardInterrupt."""
    jitted = rru.jit(function)
    jitted(3)
    longest = 0.0
    for wait in 0.05, 0.11, 0.23, 0.47:
        threading.Timer(wait, os.kill, (os.getpid(), signal.SIGINT)).start()
        started = time.perf_counter()
        try:
            jitted(size)
        except KeyboardInterrupt:
            longest = max(longest, time.perf_counter() - started - wait)
    return longest


def duration(seconds: float) -> str:
    unit, scale = next(
        own for own in [("ns", 1e9), ("µs", 1e6), ("ms", 1e3), ("s", 1)] if seconds * own[1] < 1000
    )
    return f"{seconds * scale:.3g} {unit}"


def rows() -> list[tuple[str, str, Callable[[], list[float]], float | None]]:
    found: list[Any] = [("import and a first call", "numba", first_call, 1 / 5)]
    for function, args in (add, (3, 4)), (gcd, (1071, 462)):
        work = functools.partial(warm, rru.jit(function), numba.njit(function), args, 100_000)
        found.append((f"warm {function.__name__}{args}", "numba", work, 1))
    deep = [
        (fib, "fibonacci.pl", (10**7,), 1, "cold fib(10**7)"),
        (factorial, "products.pl", (10**6,), 1, "cold factorial(10**6)"),
        (minstd, "generators.pl", (10**18, 1), 1, "cold minstd(10**18)"),
        (minstd, "generators.pl", (10**18, 1), 10_000, "warm minstd(10**18)"),
        (crc_of_zeros, "checksums.pl", (10**18,), 1, "cold crc_of_zeros(10**18)"),
        (crc_of_zeros, "checksums.pl", (10**18,), 10_000, "warm crc_of_zeros(10**18)"),
    ]
    found += [(own[-1], "its rules", functools.partial(twins, *own[:-1]), 1.2) for own in deep]
    plain = [(sieve, 10**6), (knapsack, 10**4), (collatz, 10**4), (trial_division, 10**5)]
    for function, size in [*plain, (logistic, 10**6), (partitions, 300), (wide_squares, 10**4)]:
        peers = {"CPython": function}
        if function not in (partitions, wide_squares):
            peers["numba"] = numba.njit(function)
        for name, peer in peers.items():
            work = functools.partial(warm, rru.jit(function), peer, (size,))
            found.append((f"warm {function.__name__}({size})", name, work, None))
    return found


def main(words: list[str]) -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    sys.setrecursionlimit(10_000)
    print("| Work | rru | Peer | Peer's time | rru / peer | Target |\n|---|---|---|---|---|---|")
    for title, peer, measure, target in rows():
        if not words or any(word in title for word in words):
            ours, theirs = measure()
            ratio = ours / theirs
            shown = f"{ratio:.2f}" if ratio > 0.5 else f"1/{1 / ratio:.3g}"
            aim = f"{target:g}{', missed' if ratio > target else ''}" if target else ""
            cells = title, duration(ours), peer, duration(theirs), shown, aim
            print(f"| {' | '.join(cells)} |", flush=True)
    for function, size in (logistic, 10**12), (fib, 10**9):
        if not words or "interrupt" in words:
            delay = duration(interrupt_delay(function, size))
            print(f"Ctrl-C stops {function.__name__}({size}) within {delay}")


if __name__ == "__main__":
    main(sys.argv[1:])
