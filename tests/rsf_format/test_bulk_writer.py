import errno
import fcntl
import os

import numpy as np
import pytest

from multicomp.rsf_format import bulk_writer
from multicomp.rsf_format.bulk_writer import CHUNK_BYTES, BulkWriter, paged_empty

DIRECT = getattr(os, "O_DIRECT", 0)
needs_direct = pytest.mark.skipif(not DIRECT, reason="this system has no direct writes")


def write(path, sizes, paged, seed=0):
    rng, parts = np.random.default_rng(seed), []
    writer = BulkWriter(os.open(path, os.O_WRONLY | os.O_CREAT), sum(sizes))
    for size, own in zip(sizes, paged, strict=True):
        part = paged_empty(size, sum(map(len, parts))) if own else np.empty(size, np.uint8)
        part[:] = np.frombuffer(rng.bytes(size), np.uint8)
        parts.append(part)
        writer.write(part.view(np.float32))
    writer.close()
    assert path.read_bytes() == b"".join(parts)


class Disk:
    """Its clock runs at a cost in seconds for each write of a way, and it may take only a part."""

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
        self.now += cost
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
