"""The functions of `math`."""

from typing import Any

from .numbers import as_float, as_index, as_number, builtin_int, is_nan
from .primitives import (
    ABSENT,
    copy_sign,
    exp_minus_one,
    float_remainder,
    integer_root,
    ir_abs,
    ir_acos,
    ir_asin,
    ir_atan,
    ir_atan2,
    ir_ceiling,
    ir_cos,
    ir_cosh,
    ir_divide,
    ir_exp,
    ir_floor,
    ir_gcd,
    ir_lcm,
    ir_log,
    ir_log2,
    ir_log10,
    ir_sin,
    ir_sinh,
    ir_sqrt,
    ir_tan,
    ir_tanh,
    is_absent,
    is_float,
    log_of_one_plus,
)


def math_sqrt(number: Any, /) -> Any:
    return ir_sqrt(as_number(number))


def math_exp(number: Any, /) -> Any:
    return ir_exp(as_number(number))


def math_log2(number: Any, /) -> Any:
    return ir_log2(as_number(number))


def math_log10(number: Any, /) -> Any:
    return ir_log10(as_number(number))


def math_sin(number: Any, /) -> Any:
    return ir_sin(as_number(number))


def math_cos(number: Any, /) -> Any:
    return ir_cos(as_number(number))


def math_tan(number: Any, /) -> Any:
    return ir_tan(as_number(number))


def math_asin(number: Any, /) -> Any:
    return ir_asin(as_number(number))


def math_acos(number: Any, /) -> Any:
    return ir_acos(as_number(number))


def math_atan(number: Any, /) -> Any:
    return ir_atan(as_number(number))


def math_sinh(number: Any, /) -> Any:
    return ir_sinh(as_number(number))


def math_cosh(number: Any, /) -> Any:
    return ir_cosh(as_number(number))


def math_tanh(number: Any, /) -> Any:
    return ir_tanh(as_number(number))


def math_log(number: Any, base: Any = ABSENT, /) -> Any:
    natural = ir_log(as_number(number))
    return natural if is_absent(base) else ir_divide(natural, ir_log(as_number(base)))


def math_atan2(y: Any, x: Any, /) -> Any:
    return ir_atan2(as_float(y), as_float(x))


def math_pow(base: Any, exponent: Any, /) -> Any:
    base = as_float(base)
    exponent = as_float(exponent)
    if math_isfinite(base) and math_isfinite(exponent):
        if (base == 0 and exponent < 0) or (base < 0 and ir_floor(exponent) != exponent):
            raise ValueError("math domain error")
    return base**exponent


def math_fabs(number: Any, /) -> Any:
    return ir_abs(as_float(number))


def math_fmod(a: Any, b: Any, /) -> Any:
    return float_remainder(as_float(a), as_float(b))


def math_copysign(size: Any, sign: Any, /) -> Any:
    return copy_sign(as_float(size), as_float(sign))


def math_degrees(angle: Any, /) -> Any:
    return as_float(angle) * 57.29577951308232


def math_radians(angle: Any, /) -> Any:
    return as_float(angle) * 0.017453292519943295


def math_isnan(number: Any, /) -> Any:
    return is_nan(as_float(number))


def math_isfinite(number: Any, /) -> Any:
    return ir_abs(as_float(number)) <= 1.7976931348623157e308


def math_isinf(number: Any, /) -> Any:
    return ir_abs(as_float(number)) > 1.7976931348623157e308


def math_floor(number: Any, /) -> Any:
    return ir_floor(number) if is_float(number) else as_number(number)


def math_ceil(number: Any, /) -> Any:
    return ir_ceiling(number) if is_float(number) else as_number(number)


def math_trunc(number: Any, /) -> Any:
    return builtin_int(number)


def math_isqrt(number: Any, /) -> Any:
    return integer_root(as_index(number))


def common_divisor(a: Any, b: Any) -> Any:
    return ir_gcd(as_index(a), as_index(b))


def common_multiple(a: Any, b: Any) -> Any:
    return ir_lcm(as_index(a), as_index(b))


def natural_number(number: Any) -> Any:
    number = as_index(number)
    if number < 0:
        raise ValueError("the argument must not be negative")
    return number


def falling_product(top: Any, count: Any) -> Any:
    if count >= 2**63:
        raise OverflowError("the argument is too large")
    product = 1
    factor = top - count
    while factor < top:
        factor += 1
        product *= factor
    return product


def math_factorial(number: Any, /) -> Any:
    number = natural_number(number)
    return falling_product(number, number)


def math_perm(n: Any, k: Any = None, /) -> Any:
    if k is None:
        return math_factorial(n)
    n, k = as_index(n), as_index(k)
    return falling_product(n, k) if natural_number(n) >= natural_number(k) else 0


def math_comb(n: Any, k: Any, /) -> Any:
    n, k = as_index(n), as_index(k)
    if natural_number(n) < natural_number(k):
        return 0
    if 2 * k > n:
        k = n - k
    return falling_product(n, k) // falling_product(k, k)


def math_isclose(a: Any, b: Any, *, rel_tol: Any = 1e-09, abs_tol: Any = 0.0) -> Any:
    a, b, rel_tol, abs_tol = as_float(a), as_float(b), as_float(rel_tol), as_float(abs_tol)
    if rel_tol < 0 or abs_tol < 0:
        raise ValueError("tolerances must be non-negative")
    if a == b or math_isinf(a) or math_isinf(b):
        return a == b
    gap = ir_abs(b - a)
    return gap <= ir_abs(rel_tol * b) or gap <= ir_abs(rel_tol * a) or gap <= abs_tol


def math_log1p(number: Any, /) -> Any:
    if as_float(number) <= -1:
        raise ValueError("math domain error")
    return log_of_one_plus(as_float(number))


def math_expm1(number: Any, /) -> Any:
    # This raises where the result is too large.
    math_exp(number)
    return exp_minus_one(as_float(number))
