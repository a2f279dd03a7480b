"""The layout of the memory that Python and compiled code share."""

import numpy as np
from numpy.typing import NDArray

# The firms are stored in tiles. A tile has a row for each attribute, with a number for each firm.
TILE = 2048
ROW = TILE + 40  # so that the rows do not all compete for the same places in the cache

# A pass over the firms leaves its results in a line of this many words: the code of a fault, then
# the kernels' sums. In a tile's own line, the last word says which thread has claimed the tile.
LINE = 64
FAULT, FIRST_SUM, CLAIM = 0, 1, LINE - 1

# The first fields of the record `m`. The slots of a program follow them. The first five are
# filled for each call.
HEADER = [
    ("key_", "u8"),  # of the noise
    ("step_", "i8"),
    ("record_every_", "i8"),  # measure the series in the steps that are multiples of this, or never
    ("store_scratch_", "i8"),  # whether this step's working figures may be looked at
    ("watched_", "i8"),  # whether those of any step may
    ("firms_", "i8"),
    ("threads_", "i8"),
    ("sequential_", "i8"),  # the bits of the kernels that must take the firms in order
    ("tile_bytes_", "i8"),
    ("direction_", "i8"),  # in which this pass goes through the tiles: 1 or -1
    ("address_", "i8"),  # of `m` itself
    ("numbers_", "i8"),  # the address of the tiles
    ("active_", "i8"),  # that of the firms' `active`, a byte for each
    ("control_", "i8"),  # that of the threads' counters, and then of each tile's line
    ("tile_function_", "i8"),  # that of the code from `codegen/firm_loops.py`
    ("pass_function_", "i8"),  # that of the code from `backend/threads.py`
    ("arena_", "f8"),  # the address of the memory for temporary sequences
    ("arena_end_", "f8"),
    ("top_", "f8"),  # that of its free part, as a pass over the firms begins
    ("sums_", "f8", (LINE,)),
]
HEADER_TYPE = np.dtype(HEADER, align=True)
FIRST_SLOT = HEADER_TYPE.itemsize // 8

# The fields of the record `f` that are not attributes of a firm.
FIRM_HEADER = (
    "fault_",  # the code of the first error, or under 1, of a warning
    "number_",  # the firm's place, counting from 1
    "top_",  # the address of the free part of the arena
    "noise1_",
    "noise2_",
    "replay_",  # whether its draws were made ahead, and are to be used again
)

TRACE_PADDING = 8  # after each series in the trace, so that they do not compete in the cache


def aligned_zeros(count: int) -> NDArray[np.float64]:
    """Zeros that start on a cache line."""
    raw = np.zeros(count + 8)
    return raw[-raw.ctypes.data % 64 // 8 :][:count]
