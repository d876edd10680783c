"""The files in fixtures/ were written by released versions. Never change or remove one."""

import json
import pickle
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastEVE as fe
from fastEVE._stream.keyed import KeyedStreams
from tests import reference

FIXTURES = Path(__file__).parents[1] / "fixtures"
# Each fixture has seen the first 100 of these; a second channel has them doubled.
X = np.where(np.arange(160) == 95, np.nan, np.arange(160) ** 2 % 17 + 30.0 * (np.arange(160) // 40))


def test_version_1_opens_and_continues():
    stream = fe.Accumulator.from_bytes((FIXTURES / "accumulator-v1.bin").read_bytes())
    assert (stream.seen, stream.missing.tolist()) == (100, [1, 1])
    found = stream.update([X[100:], 2 * X[100:]]).fit()
    assert_allclose(found.variance, np.array([1, 4]) * reference.var(reference.usable(X), 5))
    assert_allclose(found.kurtosis, fe.fit(X, K=5, nan_policy="omit").kurtosis)

    window = fe.RollingWindow.from_bytes((FIXTURES / "window-v1.bin").read_bytes())
    assert_allclose(
        window.update(X[100:]),
        [reference.var(reference.usable(X[end - 50 : end]), 5) for end in (110, 130, 150)],
    )


def test_version_2_opens_and_continues():
    stream = fe.Accumulator.from_bytes((FIXTURES / "accumulator-v2.bin").read_bytes())
    expected = fe.var([X, 2 * X], memory="auto", K=12, nan_policy="omit")
    assert_allclose(stream.update([X[100:], 2 * X[100:]]).var(), expected)

    window = fe.RollingWindow.from_bytes((FIXTURES / "window-v2.bin").read_bytes())
    options = {"K": 7, "memory": 1, "trend": True, "nan_policy": "omit"}
    expected = [fe.var(X[end - 50 : end], **options) for end in (110, 130, 150)]
    assert_allclose(window.update(X[100:]), expected)

    keyed = KeyedStreams.from_bytes((FIXTURES / "streams-v2.bin").read_bytes())
    assert (keyed.by, list(keyed.streams), keyed.seen) == (["sensor"], [("a",), (None,)], 200)
    found = keyed.of((None,)).update(2 * X[100:]).var()
    assert found == pytest.approx(4 * reference.var(reference.usable(X), 5))


def test_version_3_opens_and_continues():
    expected = np.array([1, 4]) * 21.243392797  # What 0.3.0 gave for all of X.
    stream = fe.Accumulator.from_bytes(data := (FIXTURES / "accumulator-v3.bin").read_bytes())
    assert data[8] == stream.to_bytes()[8] == 3
    assert_allclose(stream.update([X[100:], 2 * X[100:]]).var(), expected, rtol=1e-6)

    keyed = KeyedStreams.from_bytes(data := (FIXTURES / "streams-v3.bin").read_bytes())
    assert data[8] == keyed.to_bytes()[8] == 3
    assert keyed.of(("a",)).update(X[100:]).var() == pytest.approx(expected[0])


def test_a_version_1_pickle_opens():
    assert pickle.loads((FIXTURES / "accumulator-v1.pickle").read_bytes()).n.tolist() == [99, 99]


def test_the_bytes_are_as_documented():
    data = (
        fe.Accumulator(K=5, shape=(2,), nan_policy="omit").update([X[:100], 2 * X[:100]]).to_bytes()
    )
    assert (
        data == (FIXTURES / "accumulator-v1.bin").read_bytes()
    )  # Whole numbers add exactly anywhere.
    magic, version, text, body = struct.unpack_from("<8sIIQ", data)
    assert (magic, version, len(data)) == (b"fastEVE\0", 1, 24 + text + body + 4)
    assert struct.unpack("<I", data[-4:]) == (zlib.crc32(data[:-4]),)
    assert json.loads(data[24 : 24 + text])["class"] == "Accumulator"
    totals = np.frombuffer(data[24 + text + 32 : -4], "<f8")[20:].reshape(2, 4, 5)
    assert_allclose(totals[0, 0], reference.lag_sums(reference.usable(X[:100]), 5, False))


@pytest.mark.parametrize(
    "stream", [fe.Accumulator(K="auto", max_K=7), fe.RollingWindow(30, K=[2, 4])]
)
def test_pickling_goes_through_the_format(stream):
    stream.update(X[:20])
    assert stream.to_bytes() in pickle.dumps(stream)
    assert pickle.loads(pickle.dumps(stream)).to_bytes() == stream.to_bytes()


def test_every_cut_and_every_altered_byte_is_refused():
    data = fe.Accumulator(K=3).update(X[:50]).to_bytes()
    for i in range(len(data)):
        with pytest.raises(ValueError, match="cut short"):
            fe.Accumulator.from_bytes(data[:i])
        with pytest.raises(ValueError, match="checkpoint"):
            fe.Accumulator.from_bytes(data[:i] + bytes([data[i] ^ 1]) + data[i + 1 :])
    with pytest.raises(ValueError, match="version 4, newer"):
        fe.Accumulator.from_bytes(data[:8] + b"\4" + data[9:])
    with pytest.raises(ValueError, match="class Accumulator, not RollingWindow"):
        fe.RollingWindow.from_bytes(data)
    forged = data[:-4].replace(b'"K":3', b'"K":4')
    with pytest.raises(ValueError, match="damaged"):
        fe.Accumulator.from_bytes(forged + struct.pack("<I", zlib.crc32(forged)))
