"""Writes the function that does any set of jobs for one tile of firms.

Each job is a loop over a block of firms that fits in the fastest cache, a group at a time. It loads
a firm into the record `f`, calls the translated job, and stores what that can write. LLVM keeps `f`
in registers and turns each `if` into a choice of values, so that one instruction serves the group.
Every sum has eight lanes, which groups of four take by turns. So the order of the additions is the
same on every processor.
"""

import ast
from functools import cached_property
from itertools import groupby

from mark0_mesa.engines.base import SCRATCH
from mark0_mesa.engines.compiled import jobs as all_jobs
from mark0_mesa.engines.compiled import team, tiles
from mark0_mesa.engines.translator.functions import Function, Module
from mark0_mesa.engines.translator.values import Unsupported, identifier, numbers_in

BLOCK = 512
SPECIAL = ("fault_", "number_", "noise1_", "noise2_", "again_")  # the fields of `f` that are ours

PREAMBLE = """import math
import numpy as np
from numpy import float64 as float
from numba import types
from mark0_mesa.engines.compiled import machine, operations as op, team
from mark0_mesa.engines.compiled.machine import BYTES, FLOATS, part, larger as max, smaller as min
from mark0_mesa.engines import kinds, noise
UNSET = float(kinds.UNSET)
MODEL = np.dtype([*team.HEADER, *((name, "f8") for name in {fields})], align=True)
FIRM = np.dtype([(name, "f8") for name in {attributes}], align=True)
model_at, new_firm = machine.pointer(MODEL), machine.record_on_stack(FIRM)
"""

MAIN = """
new_model, new_lanes = machine.record_on_stack(MODEL), machine.floats_on_stack({lanes}, zeros=True)
BRANCHLESS = {lanes} > 1
new_block = machine.floats_on_stack({block})
SIGNATURE = types.none(types.int64, FLOATS, BYTES, types.int64, types.int64, types.int64, FLOATS)
{loops}
def main(address, tile, active, first, count, jobs, sums):
    shared = model_at(address)
{cleared}
    for start in range(0, {count}, {block}):
        end = {count} if {count} < start + {block} else start + {block}
        ahead = {block} if end < team.TILE else shared.way_ * shared.tile_bytes_ // 8 - start
{calls}
"""

# As a function apart, a loop has all the registers for its own constants.
ARGUMENTS = "(address, tile, active, first, count, jobs, sums, start, end, ahead)"
LOOP = """
@{decorator}
def {name}{arguments}:
    {opening}
    shared, m, f = model_at(address), new_model(), new_firm()
    counter = shared.key_ + np.uint64(shared.step_ * shared.firms_ + first) * noise.STRIDE
    keep, noise1, noise2 = shared.keep_, new_block(), new_block()
    far = shared.firms_ > team.FIRMS_IN_CACHE
{body}
"""

# In a loop of its own, whose slow multiplications then hold up nothing else.
NOISE = """drawn = counter + np.uint64(start) * noise.STRIDE
for k in range((end - start + {lanes} - 1) & -{lanes}):
    noise1[k], noise2[k] = noise.uniforms(drawn)
    drawn += noise.STRIDE
"""
# Someone may have changed it by hand, between two stages.
NOISE_AS_KEPT = """for k in range(start, end if keep else start):
    noise1[k - start], noise2[k - start] = tile[row_of_xi1_ + k], tile[row_of_xi2_ + k]
"""


class JobCode:
    """A translated job, and what it does to a firm. `test` says if a firm has anything to do."""

    def __init__(self, job: all_jobs.Job, bit: int, code: Function, test: Function | None) -> None:
        self.job, self.name, self.bit, self.code, self.test = job, job.__name__, bit, code, test
        self.sums = range(0)  # its places among the sums

    def named(self, kind: str) -> list[str]:
        """The names in its events of one kind."""
        return sorted({event.name for event in self.code.events if event.kind == kind})

    @cached_property
    def in_order(self) -> bool:
        """Whether one firm's doings can affect the next one's."""
        return bool(self.named("draw") or self.named("store"))

    @cached_property
    def drawn_ahead(self) -> list[str]:
        """Its draws, if each happens at most once for a firm, and nothing else is in order."""
        draws = [event.name for event in self.code.events if event.kind == "draw"]
        suits = len(draws) == len(set(draws)) and not (self.named("store") or self.named("loop"))
        return draws if suits and self.job in (all_jobs.update, *all_jobs.OVERLAPPED) else []


def module_text(module: Module, attributes: list[str], rest: str) -> str:
    """The translated functions, each under a note of its origin, and the text that uses them."""
    fields = [slot.field for slot in module.world.slots.values()]
    head = PREAMBLE.format(fields=fields, attributes=[*SPECIAL, *module.world.draws, *attributes])
    parts = (text.partition("\n") for text in module.texts.values())
    functions = (f"\n# {note[3:-1]}\n{ast.unparse(ast.parse(code))}\n" for note, _, code in parts)
    return head + "".join(functions) + rest


def write(module: Module, jobs: list[JobCode], rows: tuple[str, ...], lanes: int) -> str:
    """The whole module, for firms that are taken so many at a time."""
    used = team.FIRST_SUM
    for job in jobs:
        job.sums = range(used, used := used + len([*numbers_in(job.code.result)]))
    if used > team.CLAIM or len(jobs) > 60:
        raise Unsupported("asks the firms for more sums and actions than one program can hold")
    # What is worked out afresh in every step need not be stored, except for people to look at.
    read = {name for job in jobs for name in job.named("read")}
    passing = [name for name in SCRATCH if name not in read and len(jobs) > 1]

    writer, loops, calls = Writer(passing, lanes), "", []
    overlapped = all_jobs.OVERLAPPED if lanes != 4 else ()  # AVX2 has too few registers for that
    for _, group in groupby(jobs, lambda job: job.job in overlapped or job):
        together = list(group)
        loops += LOOP.format(
            decorator="part" if lanes == 1 else "machine.apart",
            name=(name := f"loop_{together[0].bit}_"),
            arguments=ARGUMENTS,
            opening="count = 1" if lanes == 1 else "machine.tune_for_vectors()",
            body="\n".join(_inner(writer.loop(together))),
        )
        calls += _when(together, [name + ARGUMENTS])
    cleared = ["sums[team.FAULT] = 0.0"]
    for job in jobs:
        cleared += _when([job], [f"sums[{k}] = 0.0" for k in job.sums]) if job.sums else []
    rest = "\n" + "".join(f"{_row(name)} = {k * tiles.ROW}\n" for k, name in enumerate(rows))
    rest += MAIN.format(
        block=BLOCK,
        count="1" if lanes == 1 else "count",
        loops=loops,
        lanes=writer.width,
        cleared="\n".join(_inner(cleared)),
        calls="\n".join(_inner(_inner(calls))),
    )
    return module_text(module, [*map(identifier, ("active", *rows))], rest)


class Writer:
    """Writes the loops. The `passing` attributes are stored only in a step that is kept."""

    def __init__(self, passing: list[str], lanes: int) -> None:
        self.passing, self.lanes, self.width = passing, lanes, 1 if lanes == 1 else 8

    def loop(self, jobs: list[JobCode]) -> list[str]:
        """One loop over the block, for those of these jobs that are asked for."""
        body = [line for job in jobs for line in _when([job] * (len(jobs) > 1), self.group(job))]
        used = {name for job in jobs for name in job.named("read") + job.named("write")}
        lines = self.each_group(body, used - {*self.passing})
        names = ["faults", *(f"new_{name}_" for name in self.passing if name in used)]
        names += [f"sum{k}" for job in jobs for k in job.sums]
        lines = [f"{name} = new_lanes()" for name in names] + lines
        for job in jobs:
            added = [f"sums[{k}] += machine.total{self.width}(sum{k})" for k in job.sums]
            lines += _when([job] * (len(jobs) > 1), added) if added else []
        if any(job.named("fault") for job in jobs):
            lines.append(f"worst = machine.largest{self.width}(faults)")
            lines.append("sums[team.FAULT] = op.fault(sums[team.FAULT], worst > 0, worst)")
        for job in jobs:
            lines = self.draw_ahead(job) + lines
        if jobs[0].named("noise"):
            again = jobs[0].job is all_jobs.revival
            lines = (NOISE + NOISE_AS_KEPT * again).format(lanes=self.lanes).splitlines() + lines
        if jobs[0].job in all_jobs.RARE:
            lines = self.if_needed(jobs[0], lines)
        stored = sorted({field for job in jobs for field in job.named("store")})
        shared = sorted({*stored, *(field for job in jobs for field in job.named("look"))})
        lines = [f"{field} = shared{field[1:]}" for field in shared] + lines
        return lines + [f"shared{field[1:]} = {field}" for field in stored]

    def group(self, job: JobCode) -> list[str]:
        """One job for one group of firms.

        The last group is filled up with closed firms, which only a few jobs would disturb.
        """
        written, read = job.named("write"), job.named("read")
        kept = [name for name in written if name not in self.passing]
        shown = [name for name in written if name in self.passing]
        call, is_start = [_call(job)], job.job is all_jobs.start
        loaded = [*read, *(name for name in kept if name not in job.code.written)]
        if job.job in all_jobs.FOR_CLOSED_FIRMS:
            call = [*(f"add{k} = 0.0" for k in job.sums), "if k < count:", *_inner(call)]
            loaded = read + kept
        if job.named("loop"):  # one loop that never ends is long enough to wait for
            noted = "sums[team.FAULT] = op.fault(sums[team.FAULT], f.fault_ > 0, f.fault_)"
            zeros = [f"add{k} = 0.0" for k in job.sums]
            call = [*zeros, "if sums[team.FAULT] < 1:", *_inner([*call, noted])]

        body = _load([] if is_start else loaded, read + written) + _noise(job)
        before = []  # a dry run for what is only shown, which other steps need not work out
        if shown and not (job.in_order or job.named("loop")) and job.job not in all_jobs.RARE:
            copies = [f"if f.{n} != UNSET: {_place(n)} = f.{n}" for n in shown]
            before, shown = ["if keep:", *_inner(self.each_firm(body + call + copies))], []
        for name in job.drawn_ahead:
            body.append(f"f.again_, f.{name} = 1.0, {job.name}_{name}[k - start]")
        body += call
        body += [
            f"{_place(name)} = f.{identifier(name)}{' != 0' * (name == 'active')}" for name in kept
        ]
        body += [f"new_{name}_[i] = f.{name}" for name in shown]
        lane = "i + (at & 4)" if self.lanes == 4 else "i"
        body += [f"sum{k}[{lane}] += add{k}" for k in job.sums]
        body += ["faults[i] = max(faults[i], f.fault_)"] * bool(job.named("fault"))
        lines = self.each_firm(["if k < count:", *_inner(body)] if is_start else body)
        if not shown:
            return before + lines
        copies = self.each_firm(
            [f"{_place(n)} = {_place(n)} if new_{n}_[i] == UNSET else new_{n}_[i]" for n in shown]
        )
        return lines + (copies if job.job is all_jobs.solvency else ["if keep:", *_inner(copies)])

    def draw_ahead(self, job: JobCode) -> list[str]:
        """Run the job firm by firm, keeping only what it draws. LLVM drops the rest of the work.

        The job's own loop then uses those numbers again, and so can take a group at a time.
        """
        if not job.drawn_ahead:
            return []
        body = _load(job.named("read"), job.named("write")) + _noise(job)
        body += [*(f"f.{name} = 0.0" for name in job.drawn_ahead), _call(job)]
        body += [f"{job.name}_{name}[k - start] = f.{name}" for name in job.drawn_ahead]
        made = [f"{job.name}_{name} = new_block()" for name in job.drawn_ahead]
        return made + _when([job], ["for k in range(start, end):", *_inner(body)])

    def if_needed(self, job: JobCode, lines: list[str]) -> list[str]:
        """Skip a block in which the job's test finds no firm, or a dry run changes nothing."""
        if job.test:
            read = [event.name for event in job.test.events if event.kind == "read"]
            trial = [*_load(read, []), f"busy |= {job.test.name}(m, f) != 0"]
            return [
                "busy = 0",
                "for k in range(start, end):",
                *_inner(trial),
                "if busy:",
                *_inner(lines),
            ]
        if job.in_order or job.named("loop"):
            return lines
        read, written = job.named("read"), job.named("write")
        pairs = [
            (f"f.{identifier(name)}", _place(name) if name in read else "UNSET")
            for name in written
            if name not in self.passing
        ]
        pairs += [(name, "0.0") for name in ("f.fault_", *(f"add{k}" for k in job.sums))]
        trial = [*_load(read, written), _call(job)]
        busy = " | ".join(f"machine.differ({new}, {old})" for new, old in pairs)
        trial.append(f"changed[i] += float({busy})")
        tried = self.each_group(self.each_firm(trial), set(read))
        # Once a block has added to the job's sum, the next ones are likely to, and are not tried.
        likely = f"keep or sums[{job.sums[0]}] != 0"
        test = f"if {likely} or machine.largest{self.width}(changed):"
        return [
            "changed = new_lanes()",
            f"if not ({likely}):",
            *_inner(tried),
            test,
            *_inner(lines),
        ]

    def each_group(self, body: list[str], used: set[str]) -> list[str]:
        """A loop over the block's groups, which also fetches the next block from memory."""
        rows = sorted(used - {"active"}) if self.lanes > 1 else []
        ahead = [f"machine.prefetch(tile, {_row(name)} + at + ahead)" for name in rows]
        ahead = ["if far:", *_inner(ahead)] if ahead else []
        return [f"for at in range(start, end, {self.lanes}):", *_inner(ahead + body)]

    def each_firm(self, body: list[str]) -> list[str]:
        """A loop over a group's firms."""
        return [
            f"for i in range({self.lanes}):",
            *_inner(["k = at + i", *body, "machine.keep_loop()"]),
        ]


def _when(jobs: list[JobCode], lines: list[str]) -> list[str]:
    test = f"if jobs & {sum(job.bit for job in jobs)}:  # {', '.join(job.name for job in jobs)}"
    return [test, *_inner(lines)] if jobs else lines


def _noise(job: JobCode) -> list[str]:
    return (
        ["f.noise1_, f.noise2_ = noise1[k - start], noise2[k - start]"]
        if job.named("noise")
        else []
    )


def _call(job: JobCode) -> str:
    results = ", ".join(f"add{k}" for k in job.sums)
    return f"{results} = " * bool(results) + f"{job.code.name}(m, f)"


def _load(loaded: list[str], others: list[str]) -> list[str]:
    values = dict.fromkeys(others, "UNSET") | {name: _place(name) for name in loaded}
    return [
        "f.fault_, f.again_, f.number_ = 0.0, 0.0, first + k + 1",
        *(f"f.{identifier(name)} = {value}" for name, value in values.items()),
    ]


def _row(name: str) -> str:
    return f"row_of_{name}_"


def _place(name: str) -> str:
    return "active[k]" if name == "active" else f"tile[{_row(name)} + k]"


def _inner(lines: list[str]) -> list[str]:
    return [f"    {line}" for line in lines]
