"""Usage: gmp.py FUNCTION N...  Prints the seconds of the fastest call, then each answer's CRC-32."""
import sys
import time
import zlib

import gmpy2


def measure(function: str, n: int) -> tuple[float, int]:
    started = time.perf_counter()
    answer = getattr(gmpy2, function)(n)
    seconds = time.perf_counter() - started
    words = (answer.bit_length() + 63) // 64
    return seconds, zlib.crc32(int(answer).to_bytes(8 * words, "little"))


runs: list[tuple[float, int]] = [measure(sys.argv[1], int(n)) for n in sys.argv[2:]]
print(min(seconds for seconds, _ in runs))
print([checksum for _, checksum in runs])
