"""Far-out terms from obvious code: python examples/far_terms.py"""

from pathlib import Path

import rru


@rru.jit
def fib(n: int) -> int:
    return n if n < 2 else fib(n - 1) + fib(n - 2)


@rru.jit
def minstd(seed: int, draws: int) -> int:
    for _ in range(draws):
        seed = 16807 * seed % 2147483647
    return seed


if __name__ == "__main__":
    print(fib(10**7) % 1_000_000_007)  # 490189494
    print(minstd(1, 10**18))  # 302335999
    print(rru.load(Path(__file__).with_name("sum.ir")).call("sum", 8192))  # 33558528
    print(minstd.explain(1, 10**18))
