"""Random instances in random syntax, read by our reader and by Pyomo's."""

from itertools import count, product
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyomo.environ import DataPortal

from tests.formats.files import written
from uflsc_pyomo import read
from uflsc_pyomo.model import abstract_model
from uflsc_pyomo.runtime.errors import InputError
from uflsc_pyomo.runtime.questions import QuestionError

BARE = ["north", "a.b", "x-1", "_y", "NA", "set", "param", "table", "1", "20", "3.5", "4th"]
QUOTED = ["São Paulo", "O'Hare", 'the "hub"', "a;b", "#1", "/* c */", "x:=[1,2]", "end", "store"]
GAPS = [" ", " ", "\t", "\n", "  # it's a note; \n", ' /* "a\n;note */ ']


class Author:
    def __init__(self, random):
        self.random = random

    def names(self):
        return self.random.sample(BARE + QUOTED, self.random.randint(1, 4))

    def spelt(self, name, in_set=False):
        if name in QUOTED or (name[0].isalpha() and self.random.random() < 0.2):
            quote = self.random.choice("\"'")
            return quote + name.replace(quote, 2 * quote) + quote
        if name.isdigit() and not in_set:
            return self.random.choice([name, f"0{name}", f"{name}.0"])
        return name

    def number(self):
        return self.random.choice(["0", "7", "12.", ".5", "+3", "1e3", "2.5E-2", "0.1234567890123"])

    def statement(self, *words):
        return "".join(word + self.random.choice(GAPS) for word in (*words, ";"))

    def some(self, items):
        items = list(items)
        return self.random.sample(items, self.random.randint(1, len(items)))

    def by_set(self, set_name, members, params):
        """`params` gives for each param a function that draws a value."""
        rows = [[self.spelt(m, True), *(draw() for draw in params.values())] for m in members]
        cells = [cell for row in rows for cell in row]
        layout = self.random.choice(["with the set", "together", "apart"])
        if layout == "with the set":
            return [self.statement("param", ":", set_name, ":", *params, ":=", *cells)]
        listed = self.statement("set", set_name, ":=", *(row[0] for row in rows))
        if layout == "together":
            return [listed, self.statement("param", ":", *params, ":=", *cells)]
        return [listed, *(self.listed(name, members, draw) for name, draw in params.items())]

    def listed(self, param, members, draw):
        default = self.random.choice([[], ["default", draw()]]) if param != "g" else []
        keys = self.some(members) if default else members
        cells = [cell for key in keys for cell in (self.spelt(key), draw())]
        return self.statement("param", param, *default, ":=", *cells)

    def matrix(self, param, rows, columns):
        drawn = count()

        def value():  # Pyomo fails on a table of nothing but dots
            return "." if next(drawn) and self.random.random() < 0.2 else self.number()

        layout = self.random.choice(["list", "several", "table", "transposed", "slices"])
        head = ["param", param, *self.random.choice([[], ["default", self.number()]])]
        rows, columns = self.some(rows), self.some(columns)
        if layout in ("list", "several"):
            pairs = self.some(product(rows, columns))
            cells = [cell for pair in pairs for cell in (*map(self.spelt, pair), value())]
            head = head if layout == "list" else ["param", ":", param]
            return self.statement(*head, ":=", *cells)
        flipped = layout == "transposed" or (layout == "slices" and self.random.random() < 0.5)
        if flipped:
            rows, columns = columns, rows
        cells = []
        for row in rows:
            if layout == "slices":
                parts = [self.spelt(row), "*"][:: -1 if flipped else 1]
                plain = row in BARE and not set("\"'") & set("".join(parts))
                cells.append(("[{},{}]" if plain else "({}, {})").format(*parts))
                cells += [cell for name in columns for cell in (self.spelt(name), value())]
            else:
                cells += [self.spelt(row), *(value() for _ in columns)]
        if layout != "slices":
            head += [*["(tr)"] * flipped, ":", *map(self.spelt, columns)]
        return self.statement(*head, ":=", *cells)

    def files(self):
        sites, clients, services = self.names(), self.names(), self.names()
        wants = {"g": lambda: self.spelt(self.random.choice(services)), "d": self.number}
        first = [
            *self.by_set("F", sites, {"f": self.number}),
            *self.by_set("S", services, {"s": self.number}),
            *self.by_set("D", clients, wants),
            self.matrix("c", sites, clients),
            self.matrix("s_at", sites, services),
            self.statement("set", "CLOSED", ":=", *map(self.spelt, self.some(sites))),
        ]
        self.random.shuffle(first)
        later = [self.matrix("c", sites, clients), self.listed("d", clients, self.number)]
        return ["".join(["data;", *first, "end;"]), *later[: self.random.randint(0, 2)]]


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(random=st.randoms(use_true_random=True))
def test_both_readers_find_the_same_instance(tmp_path_factory, random):
    folder, abstract = tmp_path_factory.getbasetemp(), abstract_model()
    portal, paths = DataPortal(model=abstract), []
    for number, text in enumerate(Author(random).files()):
        paths.append(folder / f"random-{number}.dat")
        paths[-1].write_text(text)  # by the locale, as Pyomo reads it
        portal.load(filename=str(paths[-1]))
        paths[-1].write_text(text, "utf-8")
    model, ours = abstract.create_instance(portal), read(paths[0], paths[1:])

    for names, members in (
        (ours.sites, model.F),
        (ours.clients, model.D),
        (ours.services, model.S),
    ):
        assert list(names) == [str(member) for member in members]
    assert ours.opening.tolist() == [model.f[i] for i in model.F]
    assert ours.demand.tolist() == [model.d[j] for j in model.D]
    assert ours.wanted.tolist() == [model.S.ord(model.g[j]) - 1 for j in model.D]
    assert ours.closed.tolist() == [i in model.CLOSED for i in model.F]
    assert ours.installation.tolist() == [[model.s_at[i, k] for k in model.S] for i in model.F]
    costs = [[model.c[i, j] for j in model.D] for i in model.F]
    assert np.array_equal(ours.unit_costs.block(), costs)


@pytest.mark.parametrize("seed", range(10))
def test_damage_to_any_syntax_is_read_or_refused_in_one_line(tmp_path, seed):
    random, refused = Random(seed), 0
    scraps = [*";:=.,'\"#()[]{}*-9x \n\xa0é", "", ":=", "/*", "(tr)", " default ", "[*,*]", "[a]"]
    for _ in range(100):
        text = Author(random).files()[0]
        at, cut = random.randrange(len(text)), random.choice([0, 1, 5, 20])
        path = written(tmp_path, text[:at] + random.choice(scraps) + text[at + cut :], "bad.dat")
        try:
            read(path)
        except QuestionError as error:
            assert all(each.finding.startswith(str(path)) for each in error.questions)
        except InputError as error:
            assert str(error).startswith(str(path)) and "\n" not in str(error)
            refused += 1
    assert refused > 30
