"""One pass over all the tiles, by one thread or by several.

The leader announces a pass by raising a counter. Each thread starts at its own part of the tiles,
and goes on to any that no one has claimed. So a helper that the system holds up delays little.
Passes go up and down by turns, so that each begins with the tiles that are still in the cache.
"""

import multiprocessing
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numba
import numpy as np
from numba import types

from mark0_mesa.engines.compiled import machine
from mark0_mesa.engines.compiled.jit import build, inlined
from mark0_mesa.engines.compiled.machine import atomic_add, atomic_load, atomic_max, floats_at
from mark0_mesa.engines.compiled.tiles import TILE
from mark0_mesa.inputs.resources import available_cores

FIRMS_IN_CACHE = 16_000  # fetching ahead pays only with more than these
FIRMS_PER_THREAD = 20_000
FIRM_STEPS_FOR_THREADS = 200_000  # less work is done before a new thread has started
PATIENCE = 200_000  # idle turns, after which a helper lets other threads have the core

# The board has lines of this many words. After the leader's, each tile has one for its sums.
LINE = 64
FAULT, FIRST_SUM, CLAIM = 0, 1, LINE - 1
ROUND, JOBS, DISMISSED, FINISHED = 0, 1, 2, 16

# The first fields of `m`. The pointers are to the data, and to compiled functions.
HEADER = [
    *(("key_", "u8"), ("step_", "i8"), ("keep_", "i8"), ("watched_", "i8"), ("firms_", "i8")),
    *(("threads_", "i8"), ("in_order_", "i8"), ("tile_bytes_", "i8"), ("way_", "i8")),
    *((f"{name}_", "i8") for name in ("address", "numbers", "active", "board", "tile", "visit")),
    ("sums_", "f8", (LINE,)),
]
SIGNATURE = types.none(types.int64, types.int64, types.int64)

_header_at = machine.pointer(np.dtype(HEADER, align=True))
_call_tile = machine.caller(7)
_SUMS_AT = 8 * (len(HEADER) - 1)


@inlined
def _do_tile(m: Any, tile: int, jobs: int, sums: int) -> None:
    numbers, first = m.numbers_ + tile * m.tile_bytes_, tile * TILE
    count = min(TILE, m.firms_ - first)
    _call_tile(m.tile_, m.address_, numbers, m.active_ + first, first, count, jobs, sums)


@inlined
def _take_part(m: Any, seat: int, tiles: int, this_round: int) -> None:
    finished, backward = 0, this_round % 2
    first = (seat + backward) * tiles // m.threads_ - backward
    for turn in range(tiles):
        tile = (first - turn if backward else first + turn) % tiles
        line = m.board_ + 8 * LINE * (tile + 1)
        claim = line + 8 * CLAIM
        if atomic_load(claim) < this_round and atomic_max(claim, this_round) < this_round:
            _do_tile(m, tile, atomic_load(m.board_ + 8 * JOBS), line)
            finished += 1
    atomic_add(m.board_ + 8 * FINISHED, finished)


def main(address: int, jobs: int, seat: int) -> None:
    """In seat 0, do the jobs for all firms, and leave the sums in `m`. In any other, help."""
    m = _header_at(address)
    tiles, board = (m.firms_ + TILE - 1) // TILE, m.board_
    if tiles == 1:
        _do_tile(m, 0, jobs, address + _SUMS_AT)
        return
    if seat:
        seen = idle = 0
        while idle < PATIENCE and not atomic_load(board + 8 * DISMISSED):
            idle += 1
            this_round = atomic_load(board + 8 * ROUND)
            if this_round != seen:
                _take_part(m, seat, tiles, this_round)
                seen, idle = this_round, 0
        return
    if m.threads_ == 1 or jobs & m.in_order_:
        m.way_ = 1 if jobs & m.in_order_ or m.way_ < 0 else -1
        for turn in range(tiles):
            tile = turn if m.way_ > 0 else tiles - 1 - turn
            _do_tile(m, tile, jobs, board + 8 * LINE * (tile + 1))
            if floats_at(board + 8 * LINE * (tile + 1))[FAULT] >= 1:
                break
    else:
        machine.words_at(board)[JOBS] = jobs
        m.way_ = 1 if atomic_load(board + 8 * ROUND) % 2 else -1
        this_round = atomic_add(board + 8 * ROUND, 1) + 1
        _take_part(m, 0, tiles, this_round)
        while atomic_load(board + 8 * FINISHED) < this_round * tiles:
            pass
    sums = m.sums_
    for k in range(LINE):
        sums[k] = 0.0
    for tile in range(tiles):
        line = floats_at(board + 8 * LINE * (tile + 1))
        sums[FAULT] = machine.fault(sums[FAULT], line[FAULT] > 0, line[FAULT])
        for k in range(FIRST_SUM, CLAIM):
            sums[k] += line[k]


def compiled() -> Any:
    """`main`, as machine code."""
    return build(f"from {__name__} import SIGNATURE, main")


def default_size(n_firms: int) -> int:
    """A thread for each core, if there are enough firms. A worker process leaves it at one."""
    if n_firms < 2 * FIRMS_PER_THREAD or multiprocessing.parent_process():
        return 1
    cores = min(available_cores(physical=True), numba.config.NUMBA_NUM_THREADS)
    return int(min(cores, n_firms // FIRMS_PER_THREAD))


@contextmanager
def helpers(count: int, header: Any, board: Any) -> Iterator[None]:
    """In this context, so many more threads take part in each pass."""
    words, visit, address = board.view(np.int64), compiled().ctypes, int(header["address_"])

    def assist(seat: int) -> None:
        while not words[DISMISSED]:
            visit(address, 0, seat)
            time.sleep(0)

    words[DISMISSED], header["threads_"], started = 0, count + 1, []
    try:
        with suppress(RuntimeError):  # the system has no more threads, so fewer share the work
            for seat in range(1, count + 1):
                (thread := threading.Thread(target=assist, args=(seat,), daemon=True)).start()
                started.append(thread)
        yield
    finally:
        words[DISMISSED] = 1
        for thread in started:
            thread.join()
        header["threads_"] = 1
