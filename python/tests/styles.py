"""Functions in the styles of exercise sites and textbooks. Each takes a size, n.

`test_styles.py` compares each with CPython, and checks that those above `PLAIN` unfold.
"""

import math
import sys
from functools import cache, lru_cache, wraps

MOD = 10**9 + 7
FIB_CACHE = {0: 0, 1: 1}
MOVES = {0: [4, 6], 1: [6, 8], 2: [7, 9], 3: [4, 8], 4: [0, 3, 9], 5: [], 6: [0, 1, 7]}
MOVES |= {7: [2, 6], 8: [1, 3], 9: [2, 4]}
EDGES = [[1], [0, 2], [0, 1, 3, 4], [2, 4], [0]]


def stairs_while(n):
    if n <= 2:
        return n
    first, second = 1, 2
    i = 3
    while i <= n:
        third = (first + second) % MOD
        first = second
        second = third
        i += 1
    return second


def stairs_checked(n):
    if not isinstance(n, int) or n < 0:
        raise ValueError(f"Expected a natural number, got {n!r}")
    a, b = 0, 1
    while n:
        a, b = b, (a + b) % MOD
        n -= 1
    return a


def table_from_one(n):
    dp = [0] * (n + 2)
    dp[1] = 1
    dp[2] = 2
    for i in range(3, n + 1):
        dp[i] = (dp[i - 1] + dp[i - 2]) % MOD
    return dp[n]


def table_by_comprehension(n):
    ways = [0 for _ in range(n + 3)]
    ways[0], ways[1], ways[2] = 1, 1, 2
    for i in range(3, n + 1):
        ways[i] = ways[i - 1] + ways[i - 2] + ways[i - 3]
        ways[i] %= MOD
    return ways[n]


def table_of_none(n):
    table = [None] * (n + 2)
    table[0] = 2
    table[1] = 1
    for i in range(2, n + 2):
        table[i] = (table[i - 1] + table[i - 2]) % MOD
    return table[-1]


def table_with_seeds_in_front(n):
    f = [0, 1] + [0] * n
    for i in range(n):
        f[i + 2] = (f[i + 1] + f[i]) % MOD
    return f[n]


def table_pushed_forward(n):
    dp = [0] * (n + 3)
    dp[0] = 1
    for i in range(n):
        dp[i + 1] = (dp[i + 1] + dp[i]) % MOD
        dp[i + 2] = (dp[i + 2] + dp[i]) % MOD
    return dp[n]


def table_with_guards(n):
    dp = [0] * (n + 1)
    dp[0] = 1
    for i in range(1, n + 1):
        if i >= 1:
            dp[i] += dp[i - 1]
        if i >= 3:
            dp[i] += dp[i - 3]
        dp[i] %= MOD
    return dp[-1]


def two_tables(n):
    ends_in_zero = [0] * (n + 1)
    ends_in_one = [0] * (n + 1)
    ends_in_zero[0] = ends_in_one[0] = 1
    for i in range(1, n + 1):
        ends_in_zero[i] = (ends_in_zero[i - 1] + ends_in_one[i - 1]) % MOD
        ends_in_one[i] = ends_in_zero[i - 1]
    return (ends_in_zero[n] + ends_in_one[n]) % MOD


def append_by_index(n):
    sequence = [0, 1]
    for i in range(2, n + 1):
        sequence.append((sequence[i - 1] + sequence[i - 2]) % MOD)
    return sequence[n]


def append_until_long(n):
    sequence = [3, 0, 2]
    while len(sequence) <= n:
        sequence.append((sequence[-2] + sequence[-3]) % MOD)
    return sequence[n]


def append_sum_of_slice(n):
    terms = [0, 0, 0, 1]
    for _ in range(n):
        terms.append(sum(terms[-4:]) % MOD)
    return terms[-1]


def dict_as_table(n):
    known = {1: 1, 2: 1}
    for k in range(3, n + 1):
        known[k] = (known[k - 1] + known[k - 2]) % MOD
    return known[n]


def dice_combinations(n):
    dp = [0] * (n + 1)
    dp[0] = 1
    for i in range(1, n + 1):
        for face in range(1, 7):
            if i - face >= 0:
                dp[i] = (dp[i] + dp[i - face]) % MOD
    return dp[n]


def ordered_coins(n, coins=(1, 2, 5)):
    dp = [1] + [0] * n
    for amount in range(1, n + 1):
        dp[amount] = sum(dp[amount - coin] for coin in coins if coin <= amount) % MOD
    return dp[n]


def vowel_rows(n):
    dp = [[0] * 3 for _ in range(n + 1)]
    for j in range(3):
        dp[0][j] = 1
    for i in range(1, n + 1):
        dp[i][0] = (dp[i - 1][1] + dp[i - 1][2]) % MOD
        dp[i][1] = dp[i - 1][0]
        dp[i][2] = (dp[i - 1][0] + dp[i - 1][2]) % MOD
    return sum(dp[n]) % MOD


def grid_paths(n, columns=5):
    dp = [[1 for _ in range(columns)] for _ in range(n + 1)]
    for i in range(1, n + 1):
        for j in range(1, columns):
            dp[i][j] = (dp[i - 1][j] + dp[i][j - 1]) % MOD
    return dp[-1][-1]


def rolling_pair(n):
    last = [0, 1]
    for _ in range(n):
        last[0], last[1] = last[1], (last[0] + last[1]) % MOD
    return last[0]


def queue_of_ages(n):
    fish = [0, 1, 1, 2, 1, 0, 0, 0, 0]
    for _ in range(n):
        parents = fish.pop(0)
        fish[6] = (fish[6] + parents) % MOD
        fish.append(parents)
    return sum(fish) % MOD


def matrix_times_vector(n):
    matrix = [[1, 2, 0], [0, 1, 3], [4, 0, 1]]
    vector = [1, 0, 0]
    for _ in range(n):
        vector = [sum(a * b for a, b in zip(row, vector)) % MOD for row in matrix]  # noqa: B905
    return vector


def dialer_by_dict(n):
    counts = [1] * 10
    for _ in range(n):
        counts = [sum(counts[target] for target in MOVES[key]) % MOD for key in range(10)]
    return sum(counts) % MOD


def memo_default(n, memo={}):  # noqa: B006
    if n in memo:
        return memo[n]
    if n <= 2:
        return 1
    memo[n] = (memo_default(n - 1, memo) + memo_default(n - 2, memo)) % MOD
    return memo[n]


def memo_default_not_passed(n, seen={0: 0, 1: 1}):  # noqa: B006
    if n not in seen:
        seen[n] = (memo_default_not_passed(n - 1) + memo_default_not_passed(n - 2)) % MOD
    return seen[n]


def memo_global(n):
    if n in FIB_CACHE:
        return FIB_CACHE[n]
    result = (memo_global(n - 1) + memo_global(n - 2)) % MOD
    FIB_CACHE[n] = result
    return result


def memo_or(n, memo=None):
    memo = memo or {}
    if n < 2:
        return n
    found = memo.get(n)
    if found is None:
        found = (memo_or(n - 1, memo) + 2 * memo_or(n - 2, memo)) % MOD
        memo[n] = found
    return found


def _count_with(n, memo):
    if n <= 1:
        return 1
    if memo[n] != -1:
        return memo[n]
    memo[n] = (_count_with(n - 1, memo) + _count_with(n - 2, memo)) % MOD
    return memo[n]


def memo_list_passed(n):
    memo = [-1] * (n + 1)
    return _count_with(n, memo)


def memo_list_closure(n):
    known = [None for _ in range(n + 2)]
    known[0] = 0
    known[1] = 1

    def go(k):
        if known[k] is None:
            known[k] = (go(k - 1) + go(k - 2)) % MOD
        return known[k]

    return go(n)


def memo_upward(n):
    memo = {}

    def climb(i):
        if i > n:
            return 0
        if i == n:
            return 1
        if i in memo:
            return memo[i]
        memo[i] = answer = (climb(i + 1) + climb(i + 2)) % MOD
        return answer

    return climb(0)


def memo_pair_key(n):
    memo = {}

    def count(length, run):
        if run == 3:
            return 0
        if length == 0:
            return 1
        key = (length, run)
        if key not in memo:
            memo[key] = (count(length - 1, 0) + count(length - 1, run + 1)) % MOD
        return memo[key]

    return count(n, 0)


def memoize(function):
    answers = {}

    @wraps(function)
    def wrapper(*args):
        if args not in answers:
            answers[args] = function(*args)
        return answers[args]

    return wrapper


def remembering(function):
    answers = {}

    def helper(x):
        if x not in answers:
            answers[x] = function(x)
        return answers[x]

    return helper


@memoize
def own_decorator(n):
    return n if n < 2 else (own_decorator(n - 1) + own_decorator(n - 2)) % MOD


@remembering
def plain_decorator(n):
    return n if n < 2 else (plain_decorator(n - 1) + plain_decorator(n - 2)) % MOD


def nested_cache(n):
    sys.setrecursionlimit(10**5)

    @lru_cache(None)
    def records(day, absences, lates):
        if absences > 1 or lates > 2:
            return 0
        if day == n:
            return 1
        total = records(day + 1, absences, 0) + records(day + 1, absences + 1, 0)
        return (total + records(day + 1, absences, lates + 1)) % MOD

    return records(0, 0, 0)


@cache
def hops(n):
    return 1 if n == 0 else sum(hops(n - k) for k in range(1, 4) if k <= n) % MOD


def walks_over_edges(n):
    @cache
    def walks(left, vertex):
        return sum(walks(left - 1, own) for own in EDGES[vertex]) % MOD if left else 1

    return walks(n, 0)


def pair_recursion(n):
    if n == 0:
        return (0, 1)
    a, b = pair_recursion(n - 1)
    return (b, (a + b) % MOD)


def accumulators(n, a=0, b=1):
    return a if n == 0 else accumulators(n - 1, b, (a + b) % MOD)


def hanoi(n):
    return 0 if n == 0 else (hanoi(n - 1) + 1 + hanoi(n - 1)) % MOD


def base_in_tuple(n):
    if n in (0, 1):
        return 1
    return (2 * base_in_tuple(n - 1) + base_in_tuple(n - 2)) % MOD


def square_difference(n):
    return sum(range(1, n + 1)) ** 2 - sum([i**2 for i in range(1, n + 1)])


def count_by_length(n):
    return len([i for i in range(n) if i % 3 == 0 and i % 5 != 0])


def alternating(n):
    total, is_plus = 0, True
    for i in range(1, n + 1):
        total += i if is_plus else -i
        is_plus = not is_plus
    return total


def signs_by_power(n):
    return sum((-1) ** i * i for i in range(n + 1))


def odd_squares_downward(n):
    total = 0
    for i in range(2 * n - 1, 0, -2):
        total += pow(i, 2)
    return total


def triangle_of_loops(n):
    count = 0
    for i in range(n):
        for j in range(i + 1, n):
            count += j
    return count


def power_by_steps(n, base=7):
    result = 1
    for _ in range(n):
        result *= base
        result %= MOD
    return result


def break_at_limit(n):
    i = total = 0
    while True:
        i += 1
        if i > n:
            break
        if i % 2:
            continue
        total += i
    return total


def lfsr(n):
    state = 0xACE1
    for _ in range(n):
        bit = (state ^ (state >> 2) ^ (state >> 3) ^ (state >> 5)) & 1
        state = (state >> 1) | (bit << 15)
    return state


def _next_random(seed):
    return (seed * 25214903917 + 11) % (1 << 48)


def helper_in_loop(n):
    seed = 42
    for _ in range(n):
        seed = _next_random(seed)
    return seed >> 16


def tuple_state(n):
    state = (1, 0, 0)
    for _ in range(n):
        state = ((state[0] + state[2]) % MOD, state[0], state[1])
    return state


def digit_count_range(n):
    return sum(1 for k in range(1, n + 1) if not k % 7)


def named_range(n):
    if n < 1:
        message = f"Expected at least 1, not {n}"
        raise ValueError(message)
    numbers = range(1, n + 1)
    return sum(numbers) ** 2 - sum(k * k for k in numbers[::-1]) + len(numbers)


def cleared_cache(n):
    @cache
    def tile(k):
        return 1 if k < 3 else (tile(k - 1) + tile(k - 3)) % MOD

    answer = tile(n)
    tile.cache_clear()
    return answer


def nested_default_memo(n):
    def go(k, memo={}):  # noqa: B006
        if k not in memo.keys():
            memo[k] = k if k < 2 else (go(k - 1) + go(k - 2)) % MOD
        return memo[k]

    return go(n)


PLAIN = "The functions below have no shortcut, or none that rru claims."


def sieve_by_slices(n):
    flags = [True] * (n + 1)
    flags[:2] = [False, False]
    for p in range(2, int(n**0.5) + 1):
        if flags[p]:
            flags[p * p :: p] = [False] * len(range(p * p, n + 1, p))
    return [i for i, flag in enumerate(flags) if flag]


def factors(n):
    found = {}
    d = 2
    while d <= math.sqrt(n):
        while n % d == 0:
            found[d] = found.get(d, 0) + 1
            n //= d
        d += 1
    if n > 1:
        found[n] = found.get(n, 0) + 1
    return found, sorted(found.items(), key=lambda item: -item[1])


def pascal(n):
    rows = [[1]]
    for i in range(1, n):
        rows.append([1, *(a + b for a, b in zip(rows[-1], rows[i - 1][1:])), 1])  # noqa: B905
    return rows


def partitions(n):
    ways = [1] + [0] * n
    for part in range(1, n + 1):
        for total in range(part, n + 1):
            ways[total] += ways[total - part]
    return ways[n]


def catalan_table(n):
    c = [0] * (n + 1)
    c[0] = 1
    for i in range(1, n + 1):
        for j in range(i):
            c[i] += c[j] * c[i - 1 - j]
    return c[n]


def table_read_from_the_start(n):
    dp = [1] * (n + 2)
    for i in range(2, n + 2):
        dp[i] = dp[i - 1] + dp[i - 2]
    return dp[n // 2]


def table_that_wraps(n):
    dp = [0] * (n + 1)
    dp[0] = 1
    for i in range(1, n + 1):
        dp[i] = dp[i - 1] + dp[i - 2] + dp[i - 3]
    return dp[n]


def memo_that_is_returned(n):
    memo = {}

    def go(k):
        if k not in memo:
            memo[k] = k if k < 2 else go(k - 1) + go(k - 2)
        return memo[k]

    return go(n), memo


def memo_that_misleads(n):
    memo = {}

    def go(k, bonus):
        if k in memo:
            return memo[k]
        memo[k] = bonus if k < 2 else go(k - 1, bonus + 1) + go(k - 2, bonus)
        return memo[k]

    return go(n, 0)


def memo_that_stores_another_value(n):
    memo = {}

    def go(k):
        if k in memo:
            return memo[k]
        value = 1 if k < 2 else go(k - 1) + go(k - 2)
        memo[k] = value + 1
        return value

    return go(n)


def cache_with_a_counter(n):
    calls = 0

    @cache
    def go(k):
        nonlocal calls
        calls += 1
        return k if k < 2 else go(k - 1) + go(k - 2)

    return go(n), calls


def cache_over_a_list(n):
    weights = [i * 7 % 5 + 1 for i in range(n)]

    @cache
    def best(i, room):
        if i == len(weights) or room <= 0:
            return 0
        return max(best(i + 1, room), best(i + 1, room - weights[i]) + i)

    return best(0, n)


def permutations(n):
    def permute(items):
        if len(items) <= 1:
            return [items]
        return [
            [x] + rest for i, x in enumerate(items) for rest in permute(items[:i] + items[i + 1 :])
        ]

    return permute(list(range(n % 5)))


def fast_doubling(n):
    if n == 0:
        return 0, 1
    a, b = fast_doubling(n >> 1)
    c, d = a * (2 * b - a), a * a + b * b
    return (d, c + d) if n & 1 else (c, d)


def extended_euclid(n, m=240):
    if m == 0:
        return n, 1, 0
    divisor, x, y = extended_euclid(m, n % m)
    return divisor, y, x - n // m * y


def binet(n):
    import math as m

    root = m.sqrt(5)
    return round(((1 + root) / 2) ** n / root), sum(1 / (k + 1) for k in range(n))


def fewest_coins(n):
    best = [0] + [float("inf")] * n
    for amount in range(1, n + 1):
        for coin in [4, 7]:
            if coin <= amount:
                best[amount] = min(best[amount], best[amount - coin] + 1)
    return -1 if best[n] == math.inf else best[n]


def josephus(n, k=3):
    people = list(range(1, n + 1))
    index = 0
    while len(people) > 1:
        index = (index + k - 1) % len(people)
        del people[index]
    return people[0]


def matrix_power(n):
    def multiply(a, b):
        return [[sum(x * y for x, y in zip(row, col)) for col in zip(*b)] for row in a]  # noqa: B905

    result, base = [[1, 0], [0, 1]], [[1, 1], [1, 0]]
    while n:
        if n & 1:
            result = multiply(result, base)
        base = multiply(base, base)
        n >>= 1
    return result


def cache_over_a_list_that_changes(n):
    bonus = [1]

    @cache
    def go(k):
        return bonus[0] if k == 0 else go(k - 1) + bonus[0]

    first = go(n)
    bonus[0] = 5
    return first, go(n + 1)


def cache_cleared_between_changes(n):
    bonus = 1

    @cache
    def go(k):
        return bonus if k == 0 else go(k - 1) + bonus

    first = go(n)
    bonus = 5
    stale = go(n + 1)
    go.cache_clear()
    return first, stale, go(n), math.isclose(first, n + 1), math.log1p(n), math.expm1(n)
