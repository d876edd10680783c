"""Kernels read their input by address, which NUMBA_BOUNDSCHECK cannot see; the processor can."""

import sys

import pytest

from tests.reference import python


@pytest.mark.skipif(sys.platform == "win32", reason="needs mprotect")
def test_no_load_strays_outside_the_input():
    code = """
        import ctypes, mmap, warnings
        import numpy as np, fastEVE as fe

        warnings.simplefilter("ignore")
        page, size = mmap.PAGESIZE, 65536
        memory = np.frombuffer(mmap.mmap(-1, size + 2 * page), np.uint8)
        for start in (0, page + size):
            guard = ctypes.c_void_p(memory.ctypes.data + start)
            assert ctypes.CDLL(None).mprotect(guard, ctypes.c_size_t(page), 0) == 0
        calls = 0
        for dtype in ("f8", "f4", "i8", "i2", "u1", ">f8"):
            room = memory[page : page + size].view(dtype)
            room[:] = np.random.default_rng(0).uniform(0, 99, len(room))
            for n in (*range(40, 57), 2047, 2048, 2049, 4091, 4096):
                for x in (room[:n], room[-n:], room[:n][::-1], room[-2 * n + 1 :: 2]):
                    fe.var(x), fe.fit(x, outliers="drop"), fe.var(x, method="mad")
                    fe.lag_sums(x, 7, algorithm="fft"), fe.rolling_var(x, 20)
                    fe.Accumulator().update(x), fe.var(x, method="auto", K=5)
                    fe.var(x, K=3), fe.var(x, K=15), fe.var(x, K=20), fe.var(x, method="robust")
                    fe.Accumulator(method="robust", outliers="drop").update(x)
                    calls += 1
            for n in range(4096 + 28, 4096 + 40):  # A block is swept where it lies, near the end.
                fe.var(room[-n:], K=3), fe.var(room[-n:], K=25), fe.fit(room[-n:])
            for columns in (2, 5, 8, 13, 67):
                for x in (room[: 41 * columns], room[-41 * columns :]):
                    x = x.reshape(41, columns)
                    fe.var(x, axis=0), fe.var(x[:, 1:], axis=0)
            for rows, n in ((256, 20), (259, 21), (264, 23), (320, 25)):  # Many short ones.
                for x in (room[: rows * n], room[-rows * n :]):
                    fe.fit(x.reshape(rows, n)), fe.fit(x.reshape(n, rows), axis=0)
                    fe.var(x.reshape(rows, n)[::-1, ::-1]), fe.var(x.reshape(n, rows)[::-1], axis=0)
                    fe.var(x, offsets=np.delete(np.arange(0, len(x) + 1, n), 1))
        print(calls)
    """
    assert python(code) == "528"
