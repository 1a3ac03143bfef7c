import errno
import fcntl
import os

import numpy as np
import pytest

from multicomp.rsf_format import bulk_writer
from multicomp.rsf_format.bulk_writer import CHUNK_BYTES, BulkWriter
from multicomp.rsf_format.pages import Pages

DIRECT = getattr(os, "O_DIRECT", 0)
needs_direct = pytest.mark.skipif(not DIRECT, reason="this system has no direct writes")


def write(path, sizes, paged, seed=0):
    rng, parts, pages = np.random.default_rng(seed), [], Pages()
    writer = BulkWriter(os.open(path, os.O_WRONLY | os.O_CREAT), sum(sizes))
    for size, own in zip(sizes, paged, strict=True):
        part = pages.empty(size, sum(map(len, parts))) if own else np.empty(size, np.uint8)
        part[:] = np.frombuffer(rng.bytes(size), np.uint8)
        parts.append(part)
        writer.write(part.view(np.float32))
    writer.close()
    assert path.read_bytes() == b"".join(parts)


class Disk:
    """Its clock runs at a cost in seconds for each write of a way, and it may take only a part.

    A cost may be a function of how many writes there have been.
    """

    def __init__(self, monkeypatch, costs, most=None):
        self.costs, self.most, self.now, self.ways = costs, most, 0.0, []
        monkeypatch.setattr(bulk_writer, "perf_counter", lambda: self.now)
        monkeypatch.setattr(fcntl, "fcntl", lambda _, __, way: setattr(self, "way", way))
        monkeypatch.setattr(os, "writev", self.writev)

    def writev(self, descriptor, parts):
        self.ways.append(self.way)
        if isinstance(cost := self.costs[self.way], OSError):
            raise cost
        if self.way:
            for part in filter(len, parts):
                assert len(part) % 4096 == np.frombuffer(part, np.uint8).ctypes.data % 4096 == 0
        self.now += cost(len(self.ways)) if callable(cost) else cost
        return os.write(descriptor, b"".join(parts)[: self.most])


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("real", [True, False])
def test_blocks_of_any_size_and_place_are_stored_whole(tmp_path, monkeypatch, seed, real):
    rng = np.random.default_rng(seed)
    if not real:
        Disk(monkeypatch, {0: 3, DIRECT: 1}, most=int(rng.integers(2 * CHUNK_BYTES)))
    sizes = rng.choice([4, 4096, CHUNK_BYTES - 4, CHUNK_BYTES, 1_234_568, 5_000_004], 9).tolist()
    write(tmp_path / "bulk", sizes, rng.random(9) < 0.5, seed)


@needs_direct
@pytest.mark.parametrize("cached,direct", [(1, 20), (7, 1)])
def test_nearly_all_goes_the_faster_way(tmp_path, monkeypatch, cached, direct):
    disk = Disk(monkeypatch, {0: cached, DIRECT: direct})
    write(tmp_path / "bulk", [CHUNK_BYTES // 2] * 30, [True] * 30)
    assert disk.ways.count(0 if cached > direct else DIRECT) == 1


@needs_direct
@pytest.mark.parametrize(
    "direct,least,most",
    [
        pytest.param(lambda k: 30 if k == 20 else 1, 90, 100, id="one stall"),
        pytest.param(lambda k: 30 if k % 3 == 0 else 1, 0, 20, id="stalls again and again"),
        pytest.param(lambda k: 4 if 100 < k < 110 else 1, 90, 100, id="a slow spell"),
        pytest.param(lambda k: 4 if k > 100 else 1, 0, 10, id="slow from then on"),
    ],
)
def test_the_choice_follows_a_disk_whose_speed_changes(monkeypatch, direct, least, most):
    disk, part = Disk(monkeypatch, {0: 2, DIRECT: direct}), Pages().empty(CHUNK_BYTES // 2)
    writer = BulkWriter(os.open(os.devnull, os.O_WRONLY), 500 * len(part))
    for _ in range(500):
        writer.write(part)
    writer.close()
    assert least <= disk.ways[-100:].count(DIRECT) <= most


def test_pages_serve_again_only_when_no_view_of_them_is_left():
    pages = Pages()
    first = pages.empty(5000, 8200)
    first[:], place = 1, first.ctypes.data
    assert place % 4096 == 8
    kept = first.view(np.float32).reshape(2, -1)[1].data
    del first
    pages.empty(5000, 8200)[:] = 2
    assert bytes(kept) == b"\1" * 2500
    del kept
    assert pages.empty(5000, 8200).ctypes.data == place
    assert len(pages.empty(3 * CHUNK_BYTES + 4, 4095)) == 3 * CHUNK_BYTES + 4


@needs_direct
def test_a_file_system_without_the_direct_way_is_asked_once(tmp_path, monkeypatch):
    disk = Disk(monkeypatch, {0: 1, DIRECT: OSError(errno.EINVAL, "")})
    write(tmp_path / "bulk", [3_000_004] * 6, [True, False] * 3)
    assert disk.ways.count(DIRECT) == 1


@needs_direct
def test_a_full_disk_is_reported(tmp_path, monkeypatch):
    Disk(monkeypatch, {0: 1, DIRECT: OSError(errno.ENOSPC, "full")})
    with pytest.raises(OSError, match="full"):
        write(tmp_path / "bulk", [CHUNK_BYTES] * 3, [False] * 3)


def test_a_file_of_a_gigabyte_holds_what_a_pipe_gets(sh):
    sh.write("in.rsf", np.random.default_rng(0).standard_normal((523, 3, 300)), d3=10.0)
    image, size = "sfoffline < in.rsf vp=2000 ny=1001 dy=1 nz=513 dz=1", 4 * 523 * 1001 * 513
    assert size > bulk_writer.BULK_BYTES
    try:
        assert not sh(f"{image} > big.rsf").stderr
        assert os.path.getsize("big.rsf@") == size
        start = sh(f"{image} | wc -c").stdout
        sh(f"{image} | cmp --ignore-initial={int(start) - size}:0 - big.rsf@")
    finally:
        sh("rm -f big.rsf*")
