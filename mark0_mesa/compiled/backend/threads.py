"""One pass over all the tiles, by one thread or by several.

The main thread announces a pass by raising a counter. Each thread starts at its own part of the
tiles, and then steals any that no one has claimed. So a thread that the system holds up delays
little. Passes go up and down by turns, so that each begins with the tiles that are still in the
cache. The tiles' sums are added in order, so the number of threads changes no bit.
"""

import ctypes
import multiprocessing
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numba
import numpy as np
from numba import types

from mark0_mesa._support.resources import available_cores
from mark0_mesa.compiled.backend import intrinsics
from mark0_mesa.compiled.backend.intrinsics import atomic_add, atomic_load, atomic_max, floats_at
from mark0_mesa.compiled.backend.jit import build, inlined
from mark0_mesa.compiled.backend.layout import (
    CLAIM,
    FAULT,
    FIRST_SUM,
    HEADER,
    HEADER_TYPE,
    LINE,
    TILE,
)

FIRMS_PER_THREAD = 20_000
FIRM_STEPS_FOR_THREADS = 200_000  # less work is done before a new thread has started
SPIN_LIMIT = 200_000  # idle turns, after which a helper lets other threads have the core

# The control block is a line of counters, followed by a line for each tile. These are the counters:
# the number of the present pass, its mask, whether helpers must stop, and the tiles done so far.
PASS, KERNELS, STOP, FINISHED = 0, 1, 2, 16

SIGNATURE = types.none(types.int64, types.int64, types.int64)
PASS_FUNCTION = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 3)

_header_at = intrinsics.pointer(HEADER_TYPE)
_call_tile = intrinsics.caller(7)
_SUMS_AT = 8 * (len(HEADER) - 1)


@inlined
def _line_of(m: Any, tile: int) -> Any:
    """The address of a tile's sums."""
    return m.control_ + 8 * LINE * (tile + 1)


@inlined
def _do_tile(m: Any, tile: int, kernels: int, sums: int) -> None:
    numbers, first = m.numbers_ + tile * m.tile_bytes_, tile * TILE
    count = min(TILE, m.firms_ - first)
    _call_tile(
        m.tile_function_, m.address_, numbers, m.active_ + first, first, count, kernels, sums
    )


@inlined
def _take_part(m: Any, thread: int, tiles: int, this_pass: int) -> None:
    """Do every tile that this thread is the first to claim."""
    finished, backward = 0, this_pass % 2
    first = (thread + backward) * tiles // m.threads_ - backward
    for turn in range(tiles):
        tile = (first - turn if backward else first + turn) % tiles
        claim = _line_of(m, tile) + 8 * CLAIM
        if atomic_load(claim) < this_pass and atomic_max(claim, this_pass) < this_pass:
            _do_tile(m, tile, atomic_load(m.control_ + 8 * KERNELS), _line_of(m, tile))
            finished += 1
    atomic_add(m.control_ + 8 * FINISHED, finished)


def main(address: int, kernels: int, thread: int) -> None:
    """In thread 0, run the kernels for all firms, and leave the sums in `m`. In any other, help."""
    m = _header_at(address)
    tiles, control = (m.firms_ + TILE - 1) // TILE, m.control_
    if tiles == 1:
        _do_tile(m, 0, kernels, address + _SUMS_AT)
        return

    if thread:  # spin, and take part in each new pass
        seen = idle = 0
        while idle < SPIN_LIMIT and not atomic_load(control + 8 * STOP):
            idle += 1
            this_pass = atomic_load(control + 8 * PASS)
            if this_pass != seen:
                _take_part(m, thread, tiles, this_pass)
                seen, idle = this_pass, 0
        return

    if m.threads_ == 1 or kernels & m.sequential_:  # alone
        m.direction_ = 1 if kernels & m.sequential_ or m.direction_ < 0 else -1
        for turn in range(tiles):
            tile = turn if m.direction_ > 0 else tiles - 1 - turn
            _do_tile(m, tile, kernels, _line_of(m, tile))
            if floats_at(_line_of(m, tile))[FAULT] >= 1:
                break
    else:  # announce the pass, take part, and wait for the others
        intrinsics.words_at(control)[KERNELS] = kernels
        m.direction_ = 1 if atomic_load(control + 8 * PASS) % 2 else -1
        this_pass = atomic_add(control + 8 * PASS, 1) + 1
        _take_part(m, 0, tiles, this_pass)
        while atomic_load(control + 8 * FINISHED) < this_pass * tiles:
            pass

    sums = m.sums_
    for k in range(LINE):
        sums[k] = 0.0
    for tile in range(tiles):
        line = floats_at(_line_of(m, tile))
        sums[FAULT] = intrinsics.fault(sums[FAULT], line[FAULT] > 0, line[FAULT])
        for k in range(FIRST_SUM, CLAIM):
            sums[k] += line[k]


def compiled() -> int:
    """The address of the machine code of `main`."""
    return build(f"from {__name__} import SIGNATURE, main")


def default_size(n_firms: int) -> int:
    """A thread for each core, if there are enough firms. A worker process leaves it at one."""
    if n_firms < 2 * FIRMS_PER_THREAD or multiprocessing.parent_process():
        return 1
    cores = min(available_cores(physical=True), numba.config.NUMBA_NUM_THREADS)
    return int(min(cores, n_firms // FIRMS_PER_THREAD))


@contextmanager
def helpers(count: int, header: Any, control: Any) -> Iterator[None]:
    """In this context, so many more threads take part in each pass."""
    words, address = control.view(np.int64), int(header["address_"])
    run_pass = PASS_FUNCTION(compiled())

    def assist(number: int) -> None:
        while not words[STOP]:
            run_pass(address, 0, number)
            time.sleep(0)

    words[STOP], header["threads_"], started = 0, count + 1, []
    try:
        with suppress(RuntimeError):  # the system has no more threads, so fewer share the work
            for number in range(1, count + 1):
                (thread := threading.Thread(target=assist, args=(number,), daemon=True)).start()
                started.append(thread)
        yield
    finally:
        words[STOP] = 1
        for thread in started:
            thread.join()
        header["threads_"] = 1
