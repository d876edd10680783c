"""Every stream of a compressed file is read, or the file is called damaged."""

import bz2
import io
import lzma
import zipfile

import numpy as np
import pytest

import fastEVE as fe

pytestmark = pytest.mark.parametrize("pack", [lzma.compress, bz2.compress], ids=["xz", "bzip2"])
VALUES = np.random.default_rng(0).normal(size=30_000).round(4)
TEXT = "".join(f"{value}\n" for value in VALUES).encode()


@pytest.mark.parametrize("padding", [0, 4, 200_000])
def test_every_stream_is_read(tmp_path, pack, padding):
    parts = TEXT[:1001], b"", TEXT[1001:]
    (path := tmp_path / "x").write_bytes(b"".join(pack(part) + bytes(padding) for part in parts))
    row = fe.estimate(path).row(0, named=True)
    assert (row["n"], row["sigma"]) == (len(VALUES), pytest.approx(fe.std(VALUES)))


@pytest.mark.parametrize(
    "damage",
    [
        lambda s: b"?" + s[1:],
        lambda s: s[:30] + b"????" + s[34:],
        lambda s: s[:-9],
        lambda s: s[:2],
    ],
    ids=["start", "inside", "end", "stub"],
)
def test_a_damaged_later_stream_is_an_error(tmp_path, pack, damage):
    (path := tmp_path / "x").write_bytes(pack(TEXT) + damage(pack(TEXT[:5000])))
    with pytest.raises(ValueError, match="cut short or damaged"):
        fe.estimate(path)


def test_a_zip_archive_inside(tmp_path, pack):
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as opened:
        opened.writestr("x.txt", TEXT)
    (path := tmp_path / "x").write_bytes(pack(archive.getvalue()))
    assert fe.estimate(path)["n"][0] == len(VALUES)


def test_a_line_end_after_the_last_stream_is_passed_over(save, pack):
    text = b"v\n" + b"1\n3\n2\n" * 50
    assert fe.estimate(save(pack(text) + b"\r\n"))["n"].item() == 150
