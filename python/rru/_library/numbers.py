"""Ints, floats and bools, and ranges."""

from typing import Any

from .._errors import UnsupportedError
from .dicts import builtin_dict, method_update
from .primitives import (
    divide_integers,
    ir_abs,
    ir_divide,
    ir_float,
    ir_floor,
    ir_msb,
    ir_neg,
    ir_not,
    ir_popcount,
    ir_truncate,
    is_bool,
    is_dict,
    is_float,
    is_int,
    is_number,
    load,
    power_modulo,
    round_to_digits,
)


def without_bool(value: Any) -> Any:
    if is_bool(value):
        return 1 if value else 0
    return value


def as_number(value: Any) -> Any:
    if not is_number(value):
        raise TypeError("a number is required")
    return without_bool(value)


def as_index(value: Any) -> Any:
    if is_int(value):
        return value
    if is_bool(value):
        return 1 if value else 0
    raise TypeError("the object cannot be interpreted as an integer")


def whole_number(value: Any) -> Any:
    if not is_int(value):
        raise UnsupportedError("itertools.count is given what is not an int; use a while loop")
    return value


def as_float(value: Any) -> Any:
    return value if is_float(value) else ir_float(as_number(value))


def is_nan(value: Any) -> Any:
    return is_float(value) and value != value


def negate(value: Any) -> Any:
    return ir_neg(as_number(value))


def invert(value: Any) -> Any:
    return ir_not(as_index(value))


def true_divide(a: Any, b: Any) -> Any:
    a = as_number(a)
    b = as_number(b)
    if is_int(a) and is_int(b):
        # Up to 2**53 both are floats exactly, so their quotient is rounded only once.
        if ir_abs(a) > 2**53 or ir_abs(b) > 2**53:
            return divide_integers(a, b)
        return ir_divide(ir_float(a), b)
    return ir_divide(a, b)


def bit_and(a: Any, b: Any) -> Any:
    if is_bool(a) and is_bool(b):
        return b if a else False
    return as_index(a) & as_index(b)


def bit_or(a: Any, b: Any) -> Any:
    if is_bool(a) and is_bool(b):
        return True if a else b
    if is_dict(a) and is_dict(b):
        return bit_or_in_place(builtin_dict(a), b)
    return as_index(a) | as_index(b)


def bit_or_in_place(a: Any, b: Any) -> Any:
    if not is_dict(a):
        return bit_or(a, b)
    method_update(a, b)
    return a


def bit_xor(a: Any, b: Any) -> Any:
    if is_bool(a) and is_bool(b):
        return a != b
    return as_index(a) ^ as_index(b)


def builtin_abs(number: Any, /) -> Any:
    return ir_abs(as_number(number))


def builtin_bool(value: Any = False, /) -> Any:
    return True if value else False


def builtin_int(number: Any = 0, /) -> Any:
    return ir_truncate(number) if is_float(number) else as_number(number)


def builtin_divmod(a: Any, b: Any, /) -> Any:
    return a // b, a % b


def builtin_pow(base: Any, exp: Any, mod: Any = None) -> Any:
    if mod is None:
        return base**exp
    base = as_index(base)
    exp = as_index(exp)
    mod = as_index(mod)
    if mod == 0:
        raise ValueError("pow() 3rd argument cannot be 0")
    if exp < 0:
        return power_modulo(modular_inverse(base, ir_abs(mod)), -exp, ir_abs(mod)) % mod
    return power_modulo(base % ir_abs(mod), exp, ir_abs(mod)) % mod


def modular_inverse(number: Any, modulus: Any) -> Any:
    # Euclid's algorithm. Throughout, a = x * number and b = y * number, modulo the modulus.
    a, x = number % modulus, 1
    b, y = modulus, 0
    while b != 0:
        quotient = a // b
        a, b = b, a - quotient * b
        x, y = y, x - quotient * y
    if a != 1:
        raise ValueError("base is not invertible for the given modulus")
    return x % modulus


def builtin_round(number: Any, ndigits: Any = None) -> Any:
    number = as_number(number)
    if ndigits is None:
        if is_int(number):
            return number
        below = ir_floor(number)
        excess = number - below
        return below + (excess > 0.5 or (excess == 0.5 and below % 2 == 1))
    ndigits = as_index(ndigits)
    if is_float(number):
        return round_to_digits(number, ndigits)
    if ndigits >= 0:
        return number
    unit = as_index(10**-ndigits)
    units = number // unit
    twice = 2 * (number % unit)
    return (units + (twice > unit or (twice == unit and units % 2 == 1))) * unit


def integer_with_methods(number: Any) -> Any:
    if not is_int(number) and not is_bool(number):
        raise AttributeError("only an int has this method")
    return ir_abs(without_bool(number))


def method_bit_length(number: Any) -> Any:
    size = integer_with_methods(number)
    return 0 if size == 0 else ir_msb(size) + 1


def method_bit_count(number: Any) -> Any:
    return ir_popcount(integer_with_methods(number))


def method_is_integer(number: Any) -> Any:
    if is_float(number):
        return number - number == 0 and ir_floor(number) == number
    if is_number(number):
        raise UnsupportedError("is_integer() is called on an int; call it on float(n)")
    raise AttributeError("only a number has the method is_integer")


def range_bounds(start: Any, stop: Any, step: Any) -> Any:
    bounds = as_index(start), as_index(stop), as_index(step)
    if load(bounds, 2) == 0:
        raise ValueError("range() arg 3 must not be zero")
    return bounds


def is_before(counter: Any, stop: Any, step: Any) -> Any:
    return counter < stop if step > 0 else counter > stop


def range_count(start: Any, stop: Any, step: Any) -> Any:
    return -((start - stop) // step) if is_before(start, stop, step) else 0


def range_size(bounds: Any) -> Any:
    count = range_count(load(bounds, 0), load(bounds, 1), load(bounds, 2))
    if count >= 2**63:
        raise OverflowError("Python int too large to convert to C ssize_t")
    return count


def reversed_bounds(bounds: Any) -> Any:
    start, stop, step = bounds
    if step == 1:
        return stop - 1, start - 1, -1
    return start + (range_count(start, stop, step) - 1) * step, start - step, -step


def in_range(value: Any, bounds: Any) -> Any:
    start, stop, step = bounds
    if not is_number(value) or value - value != 0 or ir_floor(without_bool(value)) != value:
        return False
    whole = ir_floor(without_bool(value))
    is_within = is_before(whole, stop, step) and not is_before(whole, start, step)
    return is_within and (whole - start) % step == 0


def first_error(total: Any) -> Any:
    """`sum` keeps its rounding errors only while the total is a word or a float: else this is None.
    Until the first float it is the int 0, so that a sum of ints has no float in its state."""
    return 0 if is_float(total) or (is_int(total) and -(2**63) <= total < 2**63) else None


def add_with_error(total: Any, error: Any, item: Any, keeps_integers: Any) -> Any:
    """One step of Neumaier's summation, where CPython takes one."""
    if not is_float(total):
        if is_float(item) and first_error(total) is None:
            return total + item, None
        return total + item, error
    if error is None:
        return total + item, None
    if not is_float(item):
        item = as_number(item)
        if not keeps_integers:
            if first_error(item) is None:
                return with_error(total, error) + item, None
            return total + item, error
        item = ir_float(item)
    following = total + item
    if ir_abs(total) >= ir_abs(item):
        return following, error + ((total - following) + item)
    return following, error + ((item - following) + total)


def with_error(total: Any, error: Any) -> Any:
    return total + error if is_float(error) and error != 0 and error - error == 0 else total
