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
from tests import reference

FIXTURES = Path(__file__).parents[1] / "fixtures"
# Each fixture has seen the first 100 of these; a second channel has them doubled.
X = np.where(np.arange(160) == 95, np.nan, np.arange(160) ** 2 % 17 + 30.0 * (np.arange(160) // 40))
LONG = np.tile(X, 3) + 900 * (np.arange(480) % 100 == 70)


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

    keyed = fe.Streams.from_bytes((FIXTURES / "streams-v2.bin").read_bytes())
    assert (keyed.keys, keyed.seen.tolist()) == (["a", None], [100, 100])
    found = keyed.update([None] * 60, 2 * X[100:]).var([None])
    assert found == pytest.approx(4 * reference.var(reference.usable(X), 5))

    keyed = fe.Streams.from_bytes((FIXTURES / "streams-window-v2.bin").read_bytes())
    assert keyed.keys == [("a", "1"), ("b", "1")]
    found = keyed.update([("b", "1")] * 10, 2 * X[100:110]).var()
    assert_allclose(found, fe.var([X[50:100], 2 * X[60:110]], K=5, nan_policy="omit"))


def test_version_3_opens_and_continues():
    """No jump can be cut out of the values that an old checkpoint has summed."""
    stream = fe.Accumulator.from_bytes(data := (FIXTURES / "accumulator-v3.bin").read_bytes())
    assert (data[8], stream.to_bytes()[8]) == (3, 5)
    assert_allclose(stream.var(), np.array([1, 4]) * 22.06625269)  # As earlier releases read it.
    found = stream.update([X[100:], 2 * X[100:]]).fit()
    expected = fe.fit([X, 2 * X], K=12, method="auto", nan_policy="omit")
    assert (abs(found.variance - expected.variance) < expected.stderr).all()
    assert found.n.tolist() == [159, 159]

    keyed = fe.Streams.from_bytes((FIXTURES / "streams-v3.bin").read_bytes())
    assert keyed.update(["a"] * 60, X[100:]).var("a") == pytest.approx(found.variance[0])


@pytest.mark.filterwarnings("ignore:the variance estimate is negative")
def test_version_4_opens_and_continues():
    """These have seen the first 300 of LONG; a second channel or key has them doubled."""
    both = {"K": 5, "method": "robust", "outliers": "drop", "nan_policy": "omit"}
    expected = fe.Accumulator(shape=2, **both).update([LONG, 2 * LONG]).fit()
    stream = fe.Accumulator.from_bytes((FIXTURES / "accumulator-v4.bin").read_bytes())
    keyed = fe.Streams.from_bytes((FIXTURES / "streams-v4.bin").read_bytes())
    stream.update([LONG[300:], 2 * LONG[300:]])
    keyed.update(["a"] * 180 + [7] * 180, np.append(LONG[300:], 2 * LONG[300:]))
    for found in (stream.fit(), keyed.fit()):
        assert_allclose(found.variance, expected.variance)
        assert found.outliers.tolist() == [5, 5]

    expected = fe.var([LONG[250:300], 2 * LONG[250:300]], **both)
    window = fe.RollingWindow.from_bytes((FIXTURES / "window-v4.bin").read_bytes())
    keyed = fe.Streams.from_bytes((FIXTURES / "streams-window-v4.bin").read_bytes())
    assert (window.seen, keyed.keys) == (300, [("a", "1"), ("b", "1")])
    assert_allclose([window.var(), *keyed.var()], expected[[0, 0, 1]])


def test_version_5_opens_and_continues():
    """Those of "auto" have seen the first 3,000 values, and the window the first 100 of X."""
    x = np.tile(LONG, 10) + np.arange(4800) ** 3 % 11
    expected = fe.Accumulator(shape=2, method="auto", nan_policy="omit").update([x, 2 * x]).var()
    stream = fe.Accumulator.from_bytes((FIXTURES / "accumulator-v5.bin").read_bytes())
    keyed = fe.Streams.from_bytes((FIXTURES / "streams-v5.bin").read_bytes())
    window = fe.RollingWindow.from_bytes((FIXTURES / "window-v5.bin").read_bytes())
    assert stream.metadata == keyed.metadata == window.metadata == {"offset": 812}
    stream.update([x[3000:], 2 * x[3000:]])
    keyed.update(["a"] * 1800 + [7] * 1800, np.append(x[3000:], 2 * x[3000:]))
    assert_allclose([stream.var(), keyed.var()], [expected, expected], 1e-6)
    assert window.var() == pytest.approx(reference.var(reference.usable(X[50:100]), 5))


@pytest.mark.filterwarnings("ignore:the variance estimate is negative")
def test_a_long_stream_of_auto_from_version_4_goes_on():
    """Its keys have seen 3,000 values of `x`, the second with jumps, which can only be noted."""
    x = (np.sin(np.arange(9000.0) ** 2) * 2**0.5).round(3)
    streams = fe.Streams.from_bytes((FIXTURES / "streams-auto-v4.bin").read_bytes())
    assert streams.std("even") == pytest.approx(1, 0.03)
    assert streams.fit("jumpy").note
    for chunk in np.split(x[3000:], [5, 400]):
        streams = fe.Streams.from_bytes(streams.update(["even"] * len(chunk), chunk).to_bytes())
        assert streams.std("even") == pytest.approx(1, 0.03)
    assert streams.seen.tolist() == [9000, 3000]


def test_the_command_finds_its_kept_fields_in_version_4(fasteve, save):
    path = save((FIXTURES / "streams-window-v4.bin").read_bytes())
    ran = fasteve("stream", "-c", "v", "--keep", "t", "--checkpoint", path)
    assert [json.loads(line)["t"] for line in ran.out.splitlines()] == ["299"] * 2


@pytest.mark.filterwarnings("ignore:the variance estimate is negative")
@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*.bin")), ids=lambda path: path.name)
def test_every_checkpoint_opens_as_streams(path):
    streams = fe.Streams.from_bytes(data := path.read_bytes())
    kind = {"accumulator": fe.Accumulator, "window": fe.RollingWindow, "streams": fe.Streams}
    own = kind[path.name.split("-")[0]].from_bytes(data)
    assert_allclose(fe.Streams.from_bytes(streams.to_bytes()).var(), np.ravel(own.var()))
    assert set(streams.seen) <= {100, 300, 3000}


@pytest.mark.parametrize(
    ("stream", "version"),
    [
        (fe.RollingWindow(50, memory=1), 2),
        (fe.Accumulator(outliers="drop"), 4),
        (fe.Accumulator(method="robust"), 4),
        *((fe.RollingWindow(50, method=method), 4) for method in ("auto", "dk")),
        (fe.RollingWindow(50, memory="auto"), 4),
        (fe.Streams(), 4),
        (fe.Accumulator(method="auto"), 5),
    ],
)
def test_what_an_older_release_cannot_hold_has_a_newer_version(stream, version):
    assert stream.to_bytes()[8] == version


def test_a_forged_count_cannot_reach_past_an_array():
    data = fe.Accumulator(outliers="drop").update(np.arange(129.0)).to_bytes()
    for count in (130, -1):
        forged = data[:-4].replace(struct.pack("<q", 129), struct.pack("<q", count))
        with pytest.raises(ValueError, match="damaged"):
            fe.Streams.from_bytes(forged + struct.pack("<I", zlib.crc32(forged)))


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
    with pytest.raises(ValueError, match="version 6, newer"):
        fe.Accumulator.from_bytes(data[:8] + b"\6" + data[9:])
    with pytest.raises(ValueError, match="class Accumulator, not RollingWindow"):
        fe.RollingWindow.from_bytes(data)
    forged = data[:-4].replace(b'"K":3', b'"K":4')
    with pytest.raises(ValueError, match="damaged"):
        fe.Accumulator.from_bytes(forged + struct.pack("<I", zlib.crc32(forged)))
