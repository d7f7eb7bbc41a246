"""Corners of the language, each beside CPython."""

import pytest
from support import assert_agrees

BRANCHES = "".join(f"    elif n == {i}: x = {i * i}\n" for i in range(1, 300))
CORNERS = [
    (
        """
        def f(d, other):
            joined = d | other
            d |= [(5, 6)]
            return joined
        """,
        [({1: 2, 3: 4}, {3: 0}), ({1: 2}, 10), (True, False), (6, 1)],
    ),
    ("def f(n):\n    xs = [n, [n]]\n    return xs[1] is xs[n], xs[0] is xs[1]", [(1,), (0,)]),
    (f"def f(n):\n    if n == 0: x = 0\n{BRANCHES}    return x", [(299,), (300,)]),
    ("def f(n): return " + " + ".join("n" * 200), [(7,)]),
    (
        """
        def f(n):

            def a(k):

                def b(j):
                    nonlocal n
                    n += j
                    return a(j - 1) if j else n
                return b(k)
            return (a(3), n)
        """,
        [(7,)],
    ),
    (
        """
        def f(n):
            for i in range(n):
                for j in range(n):
                    for k in range(n):
                        if i * j * k == 12:
                            return (i, j, k)
                        if k > j:
                            break
                    else:
                        continue
                    if j > 4:
                        break
            return None
        """,
        [(7,), (2,), (0,)],
    ),
    (
        """
        def f(d):
            for k in d:
                d[k + 1] = 0
            return d
        """,
        [({1: 2},), ({},)],
    ),
    (
        """
        def f(a, /, *r, k=3, **kw):
            return (a, r, k, sum(r), max(a, *r, 0))
        """,
        [(1,), (1, 2, 3)],
    ),
    (
        """
        def f(x):
            x += 1
            y: int
            return x / 0 if x > 3 else x
        """,
        [(True,), (None,), ([1],), (5.0,)],
    ),
    (
        """
        def f(n):
            é = n
            raise ValueError(f'{é} ü {[é for é in range(2)]}') from None
        """,
        [(1,)],
    ),
    (
        """
        def f(n):
            raise NotImplementedError
        """,
        [(1,)],
    ),
    (
        """
        def f(n):
            t = ()
            for i in range(n):
                t = (t, i)
            return (t == t, t < (t, 5), {t: 1})
        """,
        [(3,), (0,)],
    ),
    (
        """
        def f(xs):
            while xs and xs[-1] > 0:
                xs.pop()
            return xs or None
        """,
        [([0, 1, 2],), ([],), ([3],)],
    ),
    (
        """
        f = lambda n: n and n + f(n - 1)
        """,
        [(5,)],
    ),
    (
        """
        def f(n):
            a = [0, 1]
            a.extend((a[-1] + a[-2] for _ in range(n)))
            a += range(2)
            return a
        """,
        [(5,)],
    ),
    (
        """
        import itertools

        def f(n):
            for i in itertools.count(1):
                if i * i > n:
                    return i
        """,
        [(50,)],
    ),
    (
        """
        def f(n):
            joined = sum([[i] for i in range(n)], [])
            return (joined, sorted([(i % 2, -i) for i in range(n)]), max([[1], [1, 2]], key=len))
        """,
        [(5,)],
    ),
]


@pytest.mark.parametrize(("source", "calls"), CORNERS, ids=range(len(CORNERS)))
def test_corner(source, calls):
    assert_agrees(source, calls)
