"""Usage: peers.py FUNCTION N...

Prints the seconds of the fastest call, and then each answer modulo 1000000007.
"""

import sys
import time
from collections.abc import Callable

CHECK_MODULUS = 1_000_000_007
PRIME = 998_244_353
ORDER = 1000


def fib() -> Callable[[int], int]:
    import gmpy2

    return gmpy2.fib


def factorial() -> Callable[[int], int]:
    import gmpy2

    return gmpy2.fac


def catalan() -> Callable[[int], int]:
    import gmpy2

    return lambda n: gmpy2.comb(2 * n, n) // (n + 1)


def recurrence() -> Callable[[int], int]:
    """Term n of the recurrence in recurrence.pl."""
    from flint import nmod_poly

    modulus = nmod_poly([-(i**3) for i in range(1, ORDER + 1)] + [1], PRIME)

    def term(n: int) -> int:
        weights = nmod_poly([0, 1], PRIME).pow_mod(n, modulus).coeffs()
        return sum(int(weight) * (i + 1) for i, weight in enumerate(weights)) % PRIME

    return term


def mt19937() -> Callable[[int], int]:
    """NumPy jumps only by 2^128, so the argument is not used and there is no answer."""
    from numpy.random import MT19937

    generator = MT19937(5489)

    def jump(_: int) -> int:
        generator.jumped()
        return 0

    return jump


def measure(function: Callable[[int], int], n: int) -> tuple[float, int]:
    started = time.perf_counter()
    answer = function(n)
    return time.perf_counter() - started, int(answer % CHECK_MODULUS)


def main(name: str, *inputs: str) -> None:
    peers = {peer.__name__: peer for peer in (fib, factorial, catalan, recurrence, mt19937)}
    function = peers[name]()
    runs = [measure(function, int(n)) for n in inputs]
    print(min(seconds for seconds, _ in runs))
    print([answer for _, answer in runs])


if __name__ == "__main__":
    main(*sys.argv[1:])
