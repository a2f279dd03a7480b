"""Writes the function that runs any set of kernels on one tile of firms.

The function takes a mask, with a bit for each kernel. It goes through the tile in blocks that fit
in the fastest cache, and calls one loop for each kernel. That of `fund`, in short, is:

    def loop_fund_9_(address, tile, active, first, count, kernels, sums, start, end, ahead):
        m.firms_share_kept = shared.firms_share_kept  # a copy, which can stay in a register
        sum22, sum23 = new_lanes(), new_lanes()       # eight partial sums for each result
        for at in range(start, end, 8):               # a group of firms
            for i in range(8):                        # LLVM makes this one vector operation
                k = at + i
                f.cash = tile[row_of_cash_ + k]       # load what the kernel reads
                add22, add23 = kernels__fund(m, f)    # inlined
                tile[row_of_cash_ + k] = f.cash       # store what it may write
                sum22[i] += add22
                sum23[i] += add23
        sums[22] += intrinsics.total8(sum22)
        sums[23] += intrinsics.total8(sum23)

LLVM keeps the record `f` in registers, and turns each `if` into a choice between two values, so
that one instruction serves the whole group. Every sum has eight lanes, which groups of four take by
turns. So the order of the additions, and the result, is the same on every processor.

Each optimisation on top of this is a method whose docstring begins with its name, or is in
`backend/llvm_options.py`. `FOR_LANES` has those that pay on some processors only. None changes
a bit of the result, except that the size of a block sets the order of the sums.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from itertools import groupby

from mark0_mesa.compiled.backend import llvm_options
from mark0_mesa.compiled.codegen import kernels
from mark0_mesa.compiled.codegen.emitter import Emitter, Translation
from mark0_mesa.compiled.codegen.kernel_code import KernelCode
from mark0_mesa.compiled.translator.core.effects import Does
from mark0_mesa.compiled.translator.core.values import identifier
from mark0_mesa.simulation.fields import SCRATCH

BLOCK = 512  # firms
FIRMS_IN_CACHE = 16_000  # prefetching pays only with more than these

FOR_LANES = {
    # AVX-512 has 32 registers, and masks that make a load no slower.
    8: {"branchless_code", "interleaving", "idle_blocks"},
    # AVX2 has 16 registers and slow masks. ARM's NEON has no masks.
    4: {"branchless_code", "whole_loads", "whole_stores", "idle_groups", "double_groups"},
    1: {"interleaving", "idle_groups"},
}

_ARGUMENTS = "address, tile, active, first, count, kernels, sums"
_LOOP_ARGUMENTS = f"{_ARGUMENTS}, start, end, ahead"
_SIGNATURE = "types.none(types.int64, FLOATS, BYTES, types.int64, types.int64, types.int64, FLOATS)"

Loop = list[KernelCode]  # the kernels that share one loop


class FirmLoops:
    """Writes one such module, for firms that are taken `lanes` at a time: 8, 4, or a lone firm's 1.

    `looked_at` names the attributes that the stages of a compiled step use.

    Attributes:
        lazy: The working figures that no kernel reads. They are stored only in a step after which
            Python may look at the firms.
    """

    def __init__(self, codes: Sequence[KernelCode], looked_at: set[str], lanes: int) -> None:
        self.codes, self.lanes, self.emit = codes, lanes, Emitter()
        self.uses = FOR_LANES[lanes]
        self.sum_lanes = 1 if lanes == 1 else 8
        read = looked_at | {name for code in codes for name in (*code.reads, *code.of_others)}
        is_start = codes[0].kernel is kernels.start
        self.lazy = [] if is_start else [name for name in SCRATCH if name not in read]

    def module(self, translation: Translation) -> str:
        """The head, the loops, and `main`."""
        emit = self.emit
        vectorised = [code for code in self.codes if code.draws_ahead or not code.is_sequential]
        attributes = map(identifier, ("active", *translation.rows))
        emit(translation.head(attributes, [code.function.name for code in vectorised]))
        emit(
            "new_model = intrinsics.record_on_stack(MODEL)",
            f"new_lanes = intrinsics.floats_on_stack({self.sum_lanes}, zeros=True)",
            f"new_block = intrinsics.floats_on_stack({BLOCK})",
            f"OPTIMISATIONS = {sorted(self.uses & llvm_options.OPTIMISATIONS.keys())}",
            f"SIGNATURE = {_SIGNATURE}",
        )
        loops = self.interleave()
        for loop in loops:
            self.loop_function(loop)
        self.main(loops)
        return emit.text

    def main(self, loops: list[Loop]) -> None:
        """Cache blocking: run all the kernels on one block before going on to the next."""
        emit, count = self.emit, "1" if self.lanes == 1 else "count"
        emit("")
        with emit.block(f"def main({_ARGUMENTS}):"):
            emit("shared = model_at(address)", "sums[layout.FAULT] = 0.0")
            for code in (code for code in self.codes if code.sums):
                with self.if_asked_for([code]):
                    emit(*(f"sums[{k}] = 0.0" for k in code.sums))
            with emit.block(f"for start in range(0, {count}, {BLOCK}):"):
                next_tile = "shared.direction_ * shared.tile_bytes_ // 8 - start"
                emit(f"end = {count} if {count} < start + {BLOCK} else start + {BLOCK}")
                emit(f"ahead = {BLOCK} if end < layout.TILE else {next_tile}")
                for loop in loops:
                    with self.if_asked_for(loop):
                        emit(f"{_loop_name(loop)}({_LOOP_ARGUMENTS})")

    def loop_function(self, loop: Loop) -> None:
        """One loop over a block. As a function apart, it has all the registers to itself."""
        emit = self.emit
        emit("", *(["@inlined"] if self.lanes == 1 else []))
        with emit.block(f"def {_loop_name(loop)}({_LOOP_ARGUMENTS}):"):
            emit("count = 1" if self.lanes == 1 else "intrinsics.tune_for_vectors()")
            if self.lanes > 1 and not any(code.of_others for code in loop):
                emit("intrinsics.no_overlap()")
            emit("shared, m, f = model_at(address), new_model(), new_firm()")
            emit("store_scratch = shared.store_scratch_")
            emit(f"is_large = shared.firms_ > {FIRMS_IN_CACHE}")
            with self.local_copy_of_model(loop), self.unless_idle(loop[0]):
                if not self.has_idle_groups(loop[0]):
                    self.noise_ahead(loop[0], "start", f"(end + {self.lanes} - 1) & -{self.lanes}")
                for code in loop:
                    self.draws_ahead(code)
                self.vector_loop(loop)

    def vector_loop(self, loop: Loop) -> None:
        """The loop over the block's groups, with its partial sums before it and after."""
        emit = self.emit
        written = sorted({name for code in loop for name in code.writes})
        emit("faults = new_lanes()", *(f"new_{name}_ = new_lanes()" for name in written))
        emit(*(f"sum{k} = new_lanes()" for code in loop for k in code.sums))
        with self.groups_to_run(loop):
            for code in self.double_groups(loop):
                with self.if_asked_for([code] if len(loop) > 1 else []):
                    self.lazy_scratch(code)
        for code in (code for code in loop if code.sums):
            with self.if_asked_for([code] if len(loop) > 1 else []):
                emit(*(f"sums[{k}] += intrinsics.total{self.sum_lanes}(sum{k})" for k in code.sums))
        if any(code.does(Does.RAISE) for code in loop):
            emit(f"worst = intrinsics.largest{self.sum_lanes}(faults)")
            emit("sums[layout.FAULT] = op.fault(sums[layout.FAULT], worst > 0, worst)")

    def one_group(self, code: KernelCode, scratch: Sequence[str], kept: Sequence[str] = ()) -> None:
        """One kernel for one group of firms: load, call, store, and add up.

        Of the working figures, `scratch` are stored, and `kept` are left in their lanes.
        """
        emit, is_start = self.emit, code.kernel is kernels.start
        stored = [name for name in code.writes if name not in self.lazy]
        values = {n: "f.active != 0" if n == "active" else f"f.{identifier(n)}" for n in stored}
        values |= {name: _unless_unset(f"f.{name}", name) for name in scratch}
        if code.kernel in kernels.FOR_CLOSED_FIRMS:
            emit("in_group = count - at")
        with (
            self.whole_stores(code, values) as places,
            self.each_firm(),
            emit.block("if k < count:" if is_start else None),
        ):
            self.load(code, stored)
            for name in code.draws_ahead:
                emit(f"f.replay_, f.{name} = 1.0, {code.name}_{name}[k - start]")
            self.call(code)
            emit(*(f"{places[name]} = {value}" for name, value in values.items()))
            emit(*(f"new_{name}_[i] = f.{name}" for name in kept))
            lane = "i + (at & 4)" if self.lanes == 4 else "i"
            emit(*(f"sum{k}[{lane}] += add{k}" for k in code.sums))
            if code.does(Does.RAISE):
                emit("faults[i] = max(faults[i], f.fault_)")

    def load(self, code: KernelCode, stored: list[str]) -> None:
        """Fill `f` with what the kernel reads, and with what it writes on some paths only."""
        if code.kernel is kernels.start:
            loaded = []
        elif code.kernel in kernels.FOR_CLOSED_FIRMS:  # which the padding skips: see `call`
            loaded = code.reads + stored
        else:
            loaded = code.reads + [name for name in stored if name not in code.function.written]
        self.fill_firm(loaded, unset=code.reads + code.writes)
        self.fill_noise(code)
        if code.does(Does.ALLOCATE):
            self.emit("f.top_ = shared.top_")

    def call(self, code: KernelCode) -> None:
        """Call the kernel, unless this place must be skipped.

        The last group is padded with closed firms, on which a few kernels would run a user's code.
        And after one `while` loop that never ends, no other firm should start one.
        """
        emit, may_hang = self.emit, code.does(Does.LOOP)
        skips_padding = code.kernel in kernels.FOR_CLOSED_FIRMS
        if may_hang or skips_padding:
            emit(*(f"add{k} = 0.0" for k in code.sums))
        with emit.block("if sums[layout.FAULT] < 1:" if may_hang else None):
            with emit.block("if i < in_group:" if skips_padding else None):
                emit(_call(code))
            if may_hang:
                emit("sums[layout.FAULT] = op.fault(sums[layout.FAULT], f.fault_ > 0, f.fault_)")

    # Optimisations

    def interleave(self) -> list[Loop]:
        """Interleaving: some kernels share a loop, which hides the latency of a division."""
        shared = kernels.INTERLEAVED if "interleaving" in self.uses else ()
        if any(code.of_others for code in self.codes if code.kernel in shared):
            shared = ()
        groups = groupby(self.codes, lambda code: code.kernel in shared or code)
        return [list(loop) for _, loop in groups]

    def is_double(self, code: KernelCode) -> bool:
        """Whether this kernel takes two groups in each round of its loop."""
        is_plain = code.can_run_twice and code.kernel in kernels.SHORT
        return is_plain and "double_groups" in self.uses

    def double_groups(self, loop: Loop) -> Iterator[KernelCode]:
        """Double groups: a short kernel is written twice, so that its sums stay in registers."""
        yield from loop
        if self.is_double(loop[0]):
            self.emit("at += 4")
            yield from loop

    @contextmanager
    def local_copy_of_model(self, loop: Loop) -> Iterator[None]:
        """Scalar replacement: the loop works on a copy of `m`, which no other store can alias."""
        written = sorted({field for code in loop for field in code.model_writes})
        used = sorted({*written, *(field for code in loop for field in code.model_reads)})
        self.emit(*(f"{field} = shared.{field.removeprefix('m.')}" for field in used))
        yield
        self.emit(*(f"shared.{field.removeprefix('m.')} = {field}" for field in written))

    def unless_idle(self, code: KernelCode) -> AbstractContextManager[None]:
        """Idle blocks: skip a block in which no firm is closed, or in which none fails."""
        emit = self.emit
        if code.kernel is kernels.revival:
            emit("all_open = np.uint8(1)")
            with emit.block("for k in range(start, end):"):
                emit("all_open &= active[k]")
            return emit.block("if not all_open:")
        if not (_can_be_idle(code) and "idle_blocks" in self.uses):
            return emit.block(None)
        # Once a firm has failed, the later blocks are likely to have one too, and are not tried.
        emit(f"is_likely = store_scratch or sums[{code.sums[0]}] != 0", "changes = new_lanes()")
        with emit.block("if not is_likely:"), self.each_group(code.reads), self.each_firm():
            emit(f"changes[i] += float({self.dry_run(code)})")
        return emit.block(f"if is_likely or intrinsics.any{self.lanes}(changes):")

    def has_idle_groups(self, code: KernelCode) -> bool:
        """Whether this kernel skips the groups that have nothing to do."""
        return _can_be_idle(code) and "idle_groups" in self.uses

    @contextmanager
    def groups_to_run(self, loop: Loop) -> Iterator[None]:
        """Idle groups: bankruptcy and revival first list the groups that have anything to do.

        A list is quicker than a jump over each idle group, which the processor could not predict.
        """
        emit, code = self.emit, loop[0]
        if not self.has_idle_groups(code):
            used = {name for code in loop for name in code.reads + code.writes}
            with self.each_group(used.difference(self.lazy), 2 if self.is_double(code) else 1):
                yield
            return
        if code.kernel is kernels.revival:
            with self.listed_groups(["active"]):
                emit("is_busy[i] = active[k] == 0")
        else:
            with self.listed_groups(code.reads, always="store_scratch"):
                emit(f"is_busy[i] = {self.dry_run(code)}")
        with emit.block("for group in range(busy):"):
            emit("at = int(listed[group])")
            self.noise_ahead(code, "at", f"at + {self.lanes}")
            yield

    @contextmanager
    def listed_groups(self, used: list[str], always: str = "0") -> Iterator[None]:
        """List each group in which the lines that are added here set `is_busy`, or `always`."""
        self.emit("is_busy, listed, busy = new_lanes(), new_block(), 0")
        with self.each_group(used):
            with self.each_firm():
                yield
            self.emit(
                "listed[busy] = at", f"busy += {always} | intrinsics.any{self.lanes}(is_busy)"
            )

    def dry_run(self, code: KernelCode) -> str:
        """Run the kernel, and give the test of whether it changed `f`. LLVM keeps little else."""
        before = {
            f"f.{identifier(name)}": _place(name) if name in code.reads else "UNSET"
            for name in code.writes
            if name not in self.lazy
        }
        before |= dict.fromkeys(["f.fault_", *(f"add{k}" for k in code.sums)], "0.0")
        self.fill_firm(code.reads, unset=code.writes)
        self.emit(_call(code))
        return " | ".join(f"intrinsics.differ({new}, {old})" for new, old in before.items())

    def noise_ahead(self, code: KernelCode, start: str, end: str) -> None:
        """Noise ahead: hash these firms' noise in a loop of its own, where it holds up nothing."""
        if not code.does(Does.USE_NOISE):
            return
        emit, noise = self.emit, "noise1[k - start], noise2[k - start]"
        emit("noise1, noise2 = new_block(), new_block()")
        emit(f"place = np.uint64(shared.step_ * shared.firms_ + first + {start})")
        emit("counter = shared.key_ + place * noise.STRIDE")
        with emit.block(f"for k in range({start}, {end}):"):
            emit(f"{noise} = noise.uniforms(counter)", "counter += noise.STRIDE")
            emit("intrinsics.do_not_unroll()")
        if code.kernel is kernels.revival:  # Python may have changed the stored noise since
            with emit.block("if store_scratch:"), emit.block(f"for k in range({start}, {end}):"):
                emit(f"{noise} = {_place('xi1')}, {_place('xi2')}")

    def draws_ahead(self, code: KernelCode) -> None:
        """Draws ahead: run the kernel firm by firm, and keep only what it draws.

        LLVM drops the rest of that work. The vector loop then replays the numbers.
        """
        if not code.draws_ahead:
            return
        emit = self.emit
        emit(*(f"{code.name}_{name} = new_block()" for name in code.draws_ahead))
        with self.if_asked_for([code]), emit.block("for k in range(start, end):"):
            self.fill_firm(code.reads, unset=code.writes)
            self.fill_noise(code)
            emit(*(f"f.{name} = 0.0" for name in code.draws_ahead), _call(code))
            emit(*(f"{code.name}_{name}[k - start] = f.{name}" for name in code.draws_ahead))

    def lazy_scratch(self, code: KernelCode) -> None:
        """Lazy scratch: run a group, and store its working figures only if Python may look.

        A kernel that is quick to compile gets a second copy for all other steps, from which LLVM
        drops whatever is computed only to be looked at. A firm's defaulted debt is always stored,
        since it stands for as long as the firm is closed.
        """
        emit, lazy = self.emit, [name for name in code.writes if name in self.lazy]
        if not lazy or code.kernel is kernels.solvency or self.has_idle_groups(code):
            self.one_group(code, scratch=lazy)
        elif code.can_run_twice and code.kernel is not kernels.revival:
            with emit.block("if store_scratch:"):
                self.one_group(code, scratch=lazy)
            with emit.block("else:"):
                self.one_group(code, scratch=[])
        else:
            self.one_group(code, scratch=[], kept=lazy)
            with emit.block("if store_scratch:"), self.each_firm():
                emit(*(f"{_place(n)} = {_unless_unset(f'new_{n}_[i]', n)}" for n in lazy))

    @contextmanager
    def whole_stores(self, code: KernelCode, names: Iterable[str]) -> Iterator[dict[str, str]]:
        """Whole stores: gather a group's results, and store each attribute as one vector.

        LLVM would store only those that have changed, which takes an AMD processor without AVX-512
        ten times as long. With AVX-512 it would do so in bankruptcy alone. This gives the place to
        which each attribute is to be assigned.
        """
        places = {name: _place(name) for name in names}
        is_vectorised = self.lanes > 1 and not (code.is_sequential or code.kernel is kernels.start)
        is_wanted = is_vectorised and (
            "whole_stores" in self.uses or code.kernel is kernels.solvency
        )
        gathered = [name for name in places if is_wanted and name != "active"]
        yield places | {name: f"new_{name}_[i]" for name in gathered}
        store = f"intrinsics.store{self.lanes}"
        self.emit(*(f"{store}(tile, {_row(n)} + at, new_{n}_)" for n in gathered))

    @contextmanager
    def each_group(self, used: Iterable[str], groups: int = 1) -> Iterator[None]:
        """Prefetching: the loop over a block's groups also fetches the next block from memory."""
        rows = sorted(set(used) - {"active"})
        first = "start & -8" if groups > 1 else "start"  # from which LLVM knows each sum's lane
        with self.emit.block(f"for at in range({first}, end, {groups * self.lanes}):"):
            if rows and self.lanes > 1:
                with self.emit.block("if is_large:"):
                    self.emit(*(f"intrinsics.prefetch(tile, {_row(n)} + at + ahead)" for n in rows))
            yield

    # Pieces

    @contextmanager
    def each_firm(self) -> Iterator[None]:
        """The loop over a group's firms, which LLVM vectorises."""
        with self.emit.block(f"for i in range({self.lanes}):"):
            self.emit("k = at + i")
            yield
            self.emit("intrinsics.do_not_unroll()")

    def if_asked_for(self, codes: Loop) -> AbstractContextManager[None]:
        """A test of the mask, for any of these kernels. With none, there is no test."""
        mask, names = sum(code.bit for code in codes), ", ".join(code.name for code in codes)
        return self.emit.block(f"if kernels & {mask}:  # {names}" if codes else None)

    def fill_firm(self, loaded: list[str], unset: list[str]) -> None:
        """Fill `f` for firm `k`."""
        values = dict.fromkeys(unset, "UNSET") | {name: _place(name) for name in loaded}
        self.emit("f.fault_, f.replay_, f.number_ = 0.0, 0.0, first + k + 1")
        self.emit(*(f"f.{identifier(name)} = {value}" for name, value in values.items()))

    def fill_noise(self, code: KernelCode) -> None:
        """Give `f` its noise, if the kernel uses that."""
        if code.does(Does.USE_NOISE):
            self.emit("f.noise1_, f.noise2_ = noise1[k - start], noise2[k - start]")


def _can_be_idle(code: KernelCode) -> bool:
    """Whether it often has nothing to do, and that can be found out beforehand."""
    is_solvency = code.kernel is kernels.solvency
    return code.kernel is kernels.revival or (is_solvency and code.can_run_twice)


def _loop_name(loop: Loop) -> str:
    return f"loop_{loop[0].name}_{loop[0].bit.bit_length()}_"


def _call(code: KernelCode) -> str:
    call, results = f"{code.function.name}(m, f)", ", ".join(f"add{k}" for k in code.sums)
    return f"{results} = {call}" if results else call


def _unless_unset(value: str, name: str) -> str:
    """A working figure's new value or, if the kernel has not set it, its old one."""
    return f"intrinsics.choose({value} == UNSET, {_place(name)}, {value})"


def _row(name: str) -> str:
    return f"row_of_{name}_"


def _place(name: str) -> str:
    """Where firm `k` has this attribute."""
    return "active[k]" if name == "active" else f"tile[{_row(name)} + k]"
