"""Compressing a part of a workbook on every core."""

import zlib

from xlmort.parallel import Chunk, map_chunks

_PIECE = 1 << 18
# Worksheets come out a tenth larger than at zlib's default level, in a third of the time.
_LEVEL = 2


def deflated(data: bytes) -> bytes:
    """The data as one raw deflate stream, which is how a zip file holds a member.

    Each piece is compressed by itself and ends on a whole byte, so the pieces can be joined.
    """

    def compressed(chunk: Chunk) -> bytes:
        compressor = zlib.compressobj(_LEVEL, zlib.DEFLATED, -zlib.MAX_WBITS)
        ending = zlib.Z_FINISH if chunk.stop >= len(data) else zlib.Z_SYNC_FLUSH
        return compressor.compress(data[chunk.start : chunk.stop]) + compressor.flush(ending)

    return b"".join(map_chunks(compressed, max(len(data), 1), _PIECE, 0, "Saving the workbook"))
