"""One translation of a model's classes: generated text, and all that it relies on."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import mesa

from mark0_mesa.engines.base import FIELDS
from mark0_mesa.engines.compiled import firm_loops, jobs, tiles, time_loop
from mark0_mesa.engines.compiled.exp import exp
from mark0_mesa.engines.compiled.firm_loops import JobCode
from mark0_mesa.engines.compiled.jit import native_lanes
from mark0_mesa.engines.kinds import Attribute, Kind
from mark0_mesa.engines.translator.functions import Call, Function, Module, Primitive
from mark0_mesa.engines.translator.library import fixed_name
from mark0_mesa.engines.translator.sources import from_text, is_users
from mark0_mesa.engines.translator.values import (
    Number,
    Pack,
    Thing,
    Unsupported,
    Value,
    literal,
    truth,
)
from mark0_mesa.engines.translator.world import Learned, Lessons, Place, World
from mark0_mesa.inputs.errors import LimitError
from mark0_mesa.runtime import upkeep
from mark0_mesa.runtime.stages import Action

if TYPE_CHECKING:
    from mark0_mesa.engines.compiled.keeper import Keeper
    from mark0_mesa.runtime.blueprint import Blueprint

Key = tuple[jobs.Job, str]  # a job, and the name that it takes, if any


class Refusal(Exception):
    """The firms do not compile. `premature` if something that they use is not there yet."""

    premature = False


def lanes_for(n_firms: int) -> int:
    """How many firms are taken at a time. A lone firm gets code of its own."""
    return native_lanes() if n_firms > 1 else 1


class Program:
    """The firms' jobs and, if all of it compiles, the whole step. With `start`, `__init__` alone.

    It keeps nothing of the model that it was made from, and serves any other that it fits.
    """

    def __init__(self, sector: Keeper, start: bool = False) -> None:
        self.firm_class, self.start, lessons = sector.firm_class, start, Lessons(sector.grown)
        self.lanes = lanes_for(len(sector))
        self.further = [*_declared_jobs(sector.model.blueprint)]  # the step may ask for more
        while True:
            world = World(sector.model, sector.firm_class, sector.describe, lessons)
            try:
                self._translate(world, type(sector))
                break
            except Learned:
                continue
        self.links, self.slots, self.columns = world.links, world.slots, world.columns
        self.faults = world.faults
        self.texts = {text: file for text, file in world.texts.items() if is_users(file)}
        self.has_limits = any(f.error is LimitError for f in self.faults)
        kinds = {name: world.written(world.firm, name) for name in self.columns}
        self.written = {name: kind for name, kind in kinds.items() if kind is not None}
        self.types = [type(thing.object) for thing in world.things.values()]
        self.fixed = world.fixed

    def _translate(self, world: World, sector: type[Keeper]) -> None:
        self.jobs: dict[Key, JobCode] = {}
        self.step_text = self.why_not_steps = ""
        self.step_stores: set[str] = set()
        self.parameters = -1  # the thing whose numbers a timeline changes, if it is known

        module = Module(world, _coded(self._firm_primitives()))
        try:
            listed = [*((job, "") for job in jobs.JOBS), *self.further, (jobs.count, "")]
            for bit, (job, name) in enumerate([(jobs.start, "")] if self.start else listed):
                named = [world.thing(name)] if name else []
                code, test = _entry(module, job, world.firm, *named), None
                if question := jobs.RARE.get(job):
                    test = _entry(module, question, world.firm)
                self.jobs[job, name] = JobCode(job, 1 << bit, code, test)
        except Unsupported as problem:
            refusal = Refusal(module.explain(problem))
            refusal.premature = any(slot.optional for slot in world.slots.values())
            raise refusal from None
        if self.start:
            certain = self.jobs[jobs.start, ""].code.written
            self.made = {
                name: Attribute(held.kind, name in certain)
                for name, held in world.columns.items()
                if held
            }
        has = self.made.get if self.start else world.column
        if missing := [name for name in FIELDS if not (has(name) or Attribute(None, False))[1]]:
            raise Refusal(f"Its {missing[0]} is not a plain number that `__init__` sets")
        labour = () if self.start else _entry(module, jobs.labour, world.firm).events
        self.labour_can_move = any(event.kind == "look" for event in labour)
        counted = {*jobs.GOODS, *(event.name for event in labour if event.kind == "read")}
        self.rows = tiles.in_order(name for name, held in world.columns.items() if held)
        try:
            self.firm_text = firm_loops.write(module, [*self.jobs.values()], self.rows, self.lanes)
        except Unsupported as problem:
            raise Refusal(f"The model {problem}") from None
        self.compiled = module.origins
        later = (
            self.jobs[job, ""] for job in (jobs.orders, jobs.accounts, jobs.fund) if not self.start
        )
        self.moves_goods = any(counted & {*job.named("write")} for job in later)
        self.firm_links, self.firm_slots = len(world.links), len(world.slots)
        if not self.start:
            self._translate_step(world, sector)

    def _translate_step(self, world: World, sector: type[Keeper]) -> None:
        visits: list[list[JobCode]] = []

        def visit_firms(call: Call, _: Thing, job: Thing, name: Value | None = None) -> Value:
            if (key := (job.object, fixed_name(name) if name else "")) not in self.jobs:
                self.further.append(key)
                raise Learned
            visits.append([code := self.jobs[key]])
            call.lines.append(f"visit_(m, f, visit_{len(visits) - 1}_)")
            call.note("visit", str(len(visits) - 1))
            for field in code.named("store"):
                call.note("store", field)
            return call.hold(Pack(tuple(Number(f"m.sums_[{k}]", Kind.FLOAT) for k in code.sums)))

        primitives: dict[Any, Primitive] = {sector.visit: visit_firms}
        primitives[sector.can] = lambda *_: literal(True)
        module, model = Module(world, _coded(primitives)), world.model
        blueprint = world.link(model, "own", "blueprint")
        try:
            listed = world.link(blueprint, "own", "actions")
            count = int(world.link(listed, "length", None).object)
            stages = [
                _entry(module, _act, world.link(listed, "item", k), model) for k in range(count)
            ]
            formulas = world.link(blueprint, "own", "formulas").object
            record = _entry(module, from_text(f"lambda model: ({formulas})"), model)
            pause, tidy = (
                module.entry(world.link(world.thing(upkeep), "own", name), model)
                for name in ("needs_trial", "tidy")
            )
            if not (
                isinstance(record.result, Pack)
                and all(isinstance(x, Number) for x in record.result.items)
            ):
                raise Unsupported("records a series that is not a number")
        except Unsupported as problem:
            self.why_not_steps = module.explain(problem)
            return
        scheduler = world.link(model, "own", "schedule")
        places = (
            (model, "steps"),
            (scheduler, "step"),
            (scheduler, "position"),
            (model, "running"),
        )
        *clocks, position, running = (f"m.{world.slot(at, 'own', n).field}" for at, n in places)
        step = time_loop.Step(stages, record, pause, tidy, clocks, position, running)
        self.step_text = time_loop.write(module, step, visits)
        self.compiled += module.origins
        events = (event for function in (*stages, record, tidy) for event in function.events)
        self.step_stores = {event.name for event in events if event.kind == "store"}
        parameters = world.link(world.link(model, "own", "agenda"), "own", "parameters").index
        if [*world.links.values()].count(parameters) == 1:  # else someone holds on to old ones
            self.parameters = parameters

    def _firm_primitives(self) -> dict[Callable[..., Any], Primitive]:
        def draw_noise(call: Call, firm: Thing, again: Number) -> Value:
            events = [event for job in self.jobs.values() for event in job.code.events]
            writes = sum(event[:2] in (("write", "xi1"), ("write", "xi2")) for event in events)
            if not again.value or writes == 2:
                call.note("noise")
                for k in (0, 1):
                    call.set_attribute(firm, f"xi{k + 1}", Number(f"f.noise{k + 1}_", Kind.FLOAT))
            return call.world.none

        def observe(call: Call, question: Value, firm: Thing) -> Value:
            stored, mark = {e.name for e in call.events if e.kind == "store"}, len(call.events)
            answer = call.call(question, [firm], {})
            for kind, name, _ in call.events[mark:]:
                if kind in ("draw", "store") or (kind == "look" and name in stored):
                    raise Unsupported("reads a property that depends on the order of the firms")
            return answer

        def would_change(call: Call, action: Value, firm: Thing) -> Value:
            flow, mark = call.flow, len(call.events)
            with call.branch() as lines:
                call.call(action, [firm], {})
            events, call.events[mark:], call.flow = call.events[mark:], [], flow
            if any(event.kind not in ("read", "look", "write") for event in events):
                return literal(True)
            for kind, name, _ in events:
                call.note("read" if kind == "write" else kind, name)
            names = sorted({event.name for event in events if event.kind == "write"})
            pairs = [
                (now := call.field(firm, name)[0], call.simple(call.hold(now))) for name in names
            ]
            call.lines += lines
            changes = [f"machine.differ({now.code}, {old.code})" for now, old in pairs]
            answer = call.hold(truth(" | ".join(changes) or "False"))
            call.lines += [f"{now.code} = {old.code}" for now, old in pairs]
            return answer

        def register(call: Call, firm: Thing, model: Thing) -> Value:
            if not self.start or firm != call.world.firm:
                raise Unsupported("creates an agent")
            classes = self.firm_class.__mro__
            following = call.inherited(classes[classes.index(mesa.Agent) + 1 :], "__init__")
            if following != call.world.thing(object.__init__):
                raise Unsupported("goes on to a mixin's __init__")
            return call.world.none

        return {
            jobs.draw_noise: draw_noise,
            jobs.observe: observe,
            jobs.would_change: would_change,
            mesa.Agent.__init__: register,
            exp: lambda call, x: Number(f"op.exp({x.code})", Kind.FLOAT),
        }

    def parameter_fields(self) -> dict[str, int]:
        """For each parameter that the code reads, its position among the slots."""
        places: list[Place] = list(self.slots)
        return {place.key: k for k, place in enumerate(places) if place.owner == self.parameters}


def _declared_jobs(blueprint: Blueprint) -> Iterator[Key]:
    """Those for the firm class's own stages and series."""
    for action in (action for stage in blueprint.actions for action in stage):
        if isinstance(action, Action) and action.role == "firm":
            yield jobs.do, action.method
    for series in blueprint.series.values():
        if series.source.startswith("firm."):
            yield jobs.add, series.source.removeprefix("firm.")


def _act(actions: tuple[Callable[[Any], None], ...], model: Any) -> None:
    for action in actions:
        action(model)


def _coded(primitives: dict[Callable[..., Any], Primitive]) -> dict[Any, Primitive]:
    return {function.__code__: rule for function, rule in primitives.items()}


def _entry(module: Module, function: Callable[..., Any], *arguments: Thing) -> Function:
    return module.entry(module.world.thing(function, function.__name__), *arguments)
