"""Calls rru through ctypes: LD_LIBRARY_PATH=target/release python3 examples/host.py"""
from ctypes import CDLL, byref, c_char_p, c_double, c_size_t, c_void_p

rru: CDLL = CDLL("librru.so")
rru.rru_last_error.restype = c_char_p
program: c_void_p = c_void_p()
answer: c_char_p = c_char_p()
if rru.rru_load_file(b"examples/sum.ir", c_double(10), c_size_t(0), byref(program)):
    raise RuntimeError(rru.rru_last_error().decode())
if rru.rru_query(program, b"sum(10^30, S)", None, byref(answer)) > 1:
    raise RuntimeError(rru.rru_last_error().decode())
print((answer.value or b"false").decode())
rru.rru_string_free(answer)
rru.rru_program_free(program)
