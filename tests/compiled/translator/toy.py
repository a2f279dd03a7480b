"""A toy model for the translator, and a way to run what it generates in plain Python."""

import ctypes
import math
import re
from collections import deque
from types import SimpleNamespace

import numpy as np

from mark0_mesa._support.state import reference_codes
from mark0_mesa._support.state.number_types import UNSET, describe_values, type_of
from mark0_mesa.compiled.runtime.buffer_copies import write_back
from mark0_mesa.compiled.runtime.record import Assumptions, GuardFailure, Record, Refusal
from mark0_mesa.compiled.runtime.slots import Loader, Writer
from mark0_mesa.compiled.translator.core.effects import Does, names_of
from mark0_mesa.compiled.translator.core.environment import infer_types
from mark0_mesa.compiled.translator.core.obstacles import listed
from mark0_mesa.compiled.translator.core.values import numbers_in, type_of_value
from mark0_mesa.compiled.translator.host import Host
from mark0_mesa.compiled.translator.visitor.recovery import RecoveringModule
from tests.helpers import run_cell


class Shop:
    markup = 0.25

    def __init__(self, model, number):
        self.model, self.cost, self.visits = model, 1.5 * number - 2, number
        self.is_open, self.sign = number != 2, ("red", "green", "blue")[number - 1]
        self.sales, self.stock = deque([1.0] * number, maxlen=3), np.arange(3.0) + number

    def price(self, discount=0.0):
        return self.cost * (1 + self.markup) - discount


class Town:
    """Three shops, each of which has the next for its rival."""

    def __init__(self, kind=Shop):
        self.tax, self.day, self.prices = 0.5, 3, [2.0, 0.5, 1.0]
        self.shops = [kind(self, number) for number in (1, 2, 3)]
        for shop, rival in zip(self.shops, self.shops[1:] + self.shops[:1], strict=True):
            shop.rival = rival

    def state(self):
        """All that code may have changed, in a form that can be compared."""

        def plain(value):
            if isinstance(value, Shop):
                return f"shop {self.shops.index(value)}"
            return [*map(plain, value)] if isinstance(value, list | deque | np.ndarray) else value

        owners = (vars(owner).items() for owner in (self, *self.shops))
        return [{name: plain(x) for name, x in held if name != "model"} for held in owners]


class Shops:
    """A town's shops, as the translator and the runtime see a model's firms."""

    def __init__(self, town):
        self.model = town

    def __len__(self):
        return len(self.model.shops)

    def in_order(self):
        return self.model.shops

    def index_of(self, shop):
        return next((k for k, each in enumerate(self.model.shops) if each is shop), None)

    def values_of(self, name):
        return [vars(shop).get(name, UNSET) for shop in self.model.shops]

    def describe(self, name):
        values = self.values_of(name)
        return None if all(x is UNSET for x in values) else describe_values(values, self.index_of)

    def replace_value(self, name, place, value):
        setattr(self.model.shops[place], name, value)

    def decoder(self, held):
        if held.domain:
            return lambda code: reference_codes.decode(code, held.domain, self.in_order)
        return type_of(held.kind, held.boxing)

    def encode(self, value):
        is_number = isinstance(value, int | float | np.number)
        return np.float64(value if is_number else reference_codes.encode(value, self.index_of))


def function_of(body, **known):
    """A function of `shop` and `town`, whose first line is line 2 of `<toy>`."""
    text = "def act(shop, town):\n" + "".join(f"    {line}\n" for line in body.splitlines())
    run_cell(text, names := {"math": math, "np": np, "Shop": Shop, **known}, "<toy>")
    return names["act"]


class Translation:
    """A function of a shop and its town, translated. `facts` are further fields of the `Host`."""

    def __init__(self, function, town, **facts):
        def translate(env):
            self.module = module = RecoveringModule(env, {})
            with module.noting_obstacles():
                self.function = module.entry(function, env.firm, env.model)

        host = Host(Shops(town), Shop, (type(town.shops[0]),), **facts)
        self.env = infer_types(host, translate, [])
        if self.module.obstacles:
            raise Refusal(listed(self.module.obstacles))
        self.source = "\n".join(self.module.texts.values())

    def names(self, kind):
        """Those in its effects of one kind."""
        return names_of(self.function.effects, kind)

    def bind(self, town):
        """Its record for this town, filled, and the buffers. Raises GuardFailure if it is unfit."""
        assumed = Assumptions(self.env)
        record = Record(assumed, Shops(town), assumed.fixed, assumed.guards)
        if not Loader(record, [], record.slots)() or (copies := record.copy_in()) is None:
            raise GuardFailure
        return record, copies

    def run(self, town):
        """Run it for each shop in turn, as a loop over the firms would, and list its results."""
        (record, copies), shops, arena = self.bind(town), Shops(town), np.zeros(100_000)
        stored = {n: held for n, held in self.env.columns.items() if held and held.kind is not None}
        columns = {name: np.array([*map(shops.encode, shops.values_of(name))]) for name in stored}
        m = SimpleNamespace(
            **{field[2:]: record.memory[k] for field, k in record.positions.items()}
        )
        m.firms_, m.numbers_, m.tile_bytes_ = len(shops), columns, 0
        m.arena_end_ = arena.ctypes.data + arena.nbytes
        names = _GLOBALS | {f"row_of_{name}_": name for name in columns}
        exec(re.sub(r"(?m)^@.*", "", self.source), names)

        results = []
        for k in range(len(shops)):
            f = SimpleNamespace(**{name: column[k] for name, column in columns.items()})
            f.fault_, f.number_, f.top_ = 0.0, k + 1.0, float(arena.ctypes.data)
            with np.errstate(all="ignore"):
                result = names[self.function.name](m, f)
            if f.fault_ >= 1:
                error, arguments, where, _ = self.env.faults[int(f.fault_) - 1]
                raise error(*arguments, where)
            for name, column in columns.items():
                column[k] = getattr(f, name)
            results.append(self._decoded(result, shops))

        for name, column in columns.items():
            for shop, code in zip(town.shops, column, strict=True):
                if code != UNSET:
                    setattr(shop, name, shops.decoder(stored[name].type)(code))
        written = {record.positions[field]: field for field in self.names(Does.WRITE_MODEL)}
        record.memory[[*written]] = [getattr(m, field[2:]) for field in written.values()]
        Writer(record, {k: record.slots[k] for k in written})()
        write_back(copies)
        return results

    def _decoded(self, result, shops):
        kinds = [shops.decoder(type_of_value(x)) for x in numbers_in(self.function.result)]
        if len(kinds) > 1:
            return tuple(kind(x) for kind, x in zip(kinds, result, strict=True))
        return kinds[0](result) if kinds else None


def assert_agrees(function, make_town=Town):
    """The translation gives Python's results, of the same types, and leaves the same state."""
    plain, town = make_town(), make_town()
    expected = [function(shop, plain) for shop in plain.shops]
    assert repr(Translation(function, town).run(town)) == repr(expected)
    assert town.state() == plain.state()


class _Operations:
    """What generated code calls as `op`. The back end has the same in machine code."""

    def fault(self, before, happens, code):
        return code if happens and before < 1 else before

    def item(self, address, index):
        return np.float64(_word(address, index).value)

    def set_item(self, address, index, value):
        _word(address, index).value = value

    def row(self, buffer, number):
        return self.item(buffer, 1 + number) if 0 <= number < self.item(buffer, 0) else 0.0

    def position(self, index, length):
        return index % length if -length <= index < length else -1.0

    def begin_row(self, address, count):
        for index, value in ((-2, count), (-1, count), (0, 0.0)):
            self.set_item(address, index, value)

    def copy_items(self, target, source, count):
        ctypes.memmove(int(target), int(source), 8 * int(count))

    def push(self, address, value):
        items = deque(self._items(address, self.item(address, -1)), int(self.item(address, -2)))
        items.append(value)
        for index, word in enumerate([len(items), *items], -1):
            self.set_item(address, index, word)

    def float_sum(self, address, count):
        return sum(self._items(address, count))

    def sort_by(self, keys, values, _spare, count):
        pairs = zip(self._items(keys, count), self._items(values, count), strict=True)
        for index, (_, value) in enumerate(sorted(pairs, key=lambda pair: pair[0])):
            self.set_item(values, index, value)

    def firm_number(self, columns, _tile_bytes, _count, place, name):
        return columns[name][int(place) :]

    def _items(self, address, count):
        return [self.item(address, k) for k in range(int(count))]


def _word(address, index):
    return ctypes.c_double.from_address(int(address) + 8 * int(index))


_GLOBALS = {"math": math, "np": np, "float": np.float64, "op": _Operations(), "UNSET": float(UNSET)}
