"""Python's operators, built-in functions and methods, written in the subset that rru compiles.

These functions are never run by CPython. The front end reads their source, and writes each in line
where it is used. A test such as `is_list(value)` then costs nothing if the type is known.

A function named `builtin_x`, `math_x` or `method_x` is the built-in function `x`, `math.x` or the
method `x`. Names are unique across the files. One named `is_x` gives a bool. Messages are constants.
"""
