"""A job's body and result as they are stored: plain JSON, or compressed where that is large.

A nation's ranking is hundreds of megabytes of JSON, and about a sixth of that packed. It is written and read a block
at a time, so no process holds it whole.
"""

import struct
import zlib
from collections.abc import Iterable, Iterator
from itertools import chain

BLOCK = 2**18
"""The most bytes in a block: what one slow reader costs the server."""
_LARGEST_PLAIN = 2**20
_FASTEST = 1
_MARK = b"\0"  # with which no JSON begins
_HEAD = struct.Struct("!cQ")
"""The mark and the size of the JSON, before zlib's stream."""


def pack(pieces: Iterable[bytes]) -> bytes:
    """The stored form of the pieces, joined."""
    rest, first = iter(pieces), []
    size = 0
    for piece in rest:
        first.append(piece)
        if (size := size + len(piece)) > _LARGEST_PLAIN:
            return _compressed(chain(first, rest))
    return b"".join(first)


def size_of(stored: bytes) -> int:
    """How many bytes it unpacks to."""
    return _HEAD.unpack_from(stored)[1] if stored.startswith(_MARK) else len(stored)


def unpack(stored: bytes) -> bytes:
    if not stored.startswith(_MARK):
        return stored
    return zlib.decompress(memoryview(stored)[_HEAD.size :], bufsize=size_of(stored))


def blocks_of(stored: bytes) -> Iterator[bytes]:
    if not stored.startswith(_MARK):
        yield from _slices(stored, 0)
        return
    inflater = zlib.decompressobj()
    for data in _slices(stored, _HEAD.size):
        while block := inflater.decompress(data, BLOCK):
            yield block
            data = inflater.unconsumed_tail
    if not inflater.eof:
        raise zlib.error("the stored document is cut off")


def _compressed(pieces: Iterable[bytes]) -> bytes:
    deflater, packed, size = zlib.compressobj(_FASTEST), [], 0
    for piece in pieces:
        size += len(piece)
        packed.append(deflater.compress(piece))
    return b"".join([_HEAD.pack(_MARK, size), *packed, deflater.flush()])


def _slices(data: bytes, start: int) -> Iterator[bytes]:
    return (data[place : place + BLOCK] for place in range(start, len(data), BLOCK))
