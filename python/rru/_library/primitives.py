"""The operations that `_front/primitives.py` writes as nodes of the IR."""

from collections.abc import Callable
from typing import Any

Primitive = Callable[..., Any]

ABSENT: Any
"""An argument that was not given, or an entry that a dict lacks."""

# Tests of a value's kind. To `is_int`, a bool is not an int.
is_absent: Primitive
is_bool: Primitive
is_dict: Primitive
is_float: Primitive
is_int: Primitive
is_list: Primitive
is_number: Primitive
is_sequence: Primitive
is_tuple: Primitive

# Lists and tuples. An index counts from 0, and raises IndexError if it is out of range.
filled: Primitive
freeze: Primitive
length: Primitive
load: Primitive
pop: Primitive
push: Primitive
store: Primitive

# A dict is three lists.
dict_keys: Primitive
dict_slots: Primitive
dict_values: Primitive
make_dict: Primitive
refuse_removal: Primitive

# The IR's arithmetic, on ints and floats.
ir_abs: Primitive
ir_acos: Primitive
ir_asin: Primitive
ir_atan: Primitive
ir_atan2: Primitive
ir_ceiling: Primitive
ir_cos: Primitive
ir_cosh: Primitive
ir_divide: Primitive
ir_exp: Primitive
ir_float: Primitive
ir_floor: Primitive
ir_gcd: Primitive
ir_lcm: Primitive
ir_log: Primitive
ir_log10: Primitive
ir_log2: Primitive
ir_msb: Primitive
ir_neg: Primitive
ir_not: Primitive
ir_popcount: Primitive
ir_sin: Primitive
ir_sinh: Primitive
ir_sqrt: Primitive
ir_tan: Primitive
ir_tanh: Primitive
ir_truncate: Primitive

# The routines of `python/src/routines.rs`.
copy_sign: Primitive
divide_integers: Primitive
exp_minus_one: Primitive
log_of_one_plus: Primitive
float_remainder: Primitive
hash_number: Primitive
integer_root: Primitive
power_modulo: Primitive
round_to_digits: Primitive


class TableNeeded(Exception):
    """A table that was left out is needed after all. The call starts again with it."""
