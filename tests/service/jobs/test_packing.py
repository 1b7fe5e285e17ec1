import random
import zlib

import pytest

from withstand_service.jobs.packing import BLOCK, blocks_of, pack, size_of, unpack


@pytest.mark.parametrize("size", [0, 1, BLOCK, 2**20, 2**20 + 1, 8 * BLOCK, 3_000_001])
@pytest.mark.parametrize("filler", [bytes, random.Random(0).randbytes], ids=["uniform", "random"])
def test_a_document_comes_back_whole_and_in_small_blocks(size, filler):
    document = (b"[" + filler(size))[:size]
    stored = pack(document[start : start + 100_003] for start in range(0, size, 100_003))
    blocks = list(blocks_of(stored))
    assert (size_of(stored), unpack(stored), b"".join(blocks)) == (size, document, document)
    assert all(len(block) <= BLOCK for block in blocks)
    assert (stored == document) == (size <= 2**20)


def test_a_document_that_is_cut_off_does_not_pass_for_whole():
    with pytest.raises(zlib.error):
        list(blocks_of(pack([b"1" * 2_000_000])[:-10]))
