"""Seeded properties: the spelling of a case does not matter, and damage is met cleanly."""

import gzip
import random
from dataclasses import replace

import numpy as np
import pytest
from networks import FEATURES, random_case

import opfsdr
from opfsdr.grid.build import build_network
from opfsdr.grid.options import ModelOptions

MATPOWER_FEATURES = set(FEATURES) - {"asymmetric_branches"}
COMMENTS = ["", "", " % a ] b; 'c", "%[1 2]", " % Größe ..."]


def spell_number(value, rng, plain):
    value = float(value)
    if np.isinf(value):
        return "-" * (value < 0) + rng.choice(["Inf", "inf"] if plain else ["Inf", "1/0"])
    forms = [f"{value!r}", f"{value:.17g}", f"{value:+.17e}", f"{value:.17E}"]
    forms.append(f"{value!r}".replace("0.", ".", 1) if 0 < abs(value) < 1 else forms[0])
    if not plain:
        forms += [f"({value!r})", f"{2 * value!r}/2", f"{value / 4!r} * 2^2", f"{value!r} - 0"]
    return rng.choice(forms)


def spell_table(table, rng):
    plain = rng.random() < 0.6
    separators = rng.sample([" ", "\t", ", ", ",", "  \t", " , "], rng.randint(1, 3))
    separators += [] if plain else [" ... more ]\n ", ", ...\n"]
    text = "[" + rng.choice(["", "\n", " % heading\n"])
    for row in table:
        first, *rest = (spell_number(value, rng, plain) for value in row)
        text += first + "".join(rng.choice(separators) + entry for entry in rest)
        end = rng.choice([";\n", "\n", ";", " ;\n\n", ",\n", "\n%{\n1 2 3\n%}\n"])
        text += end.replace("\n", rng.choice(COMMENTS) + "\n", 1)
    return text + "]"


def spell_case(case, rng):
    name = rng.choice(["mpc", "grid", "s_2"])
    fields = [f"baseMVA = {case.base_mva}", rng.choice(["version = '2'", 'version="2"'])]
    for table in ("bus", "gen", "branch", "gencost", "dcline", "dclinecost"):
        fields.append(f"{table} = {spell_table(getattr(case, table), rng)}")
    rng.shuffle(fields)
    header, footer = rng.choice(
        [("function {} = case1\n", ""), ("% c\nfunction [{}] = c()\n", "end"), ("", "")]
    )
    body = "".join(f"{name}.{field}" + rng.choice([";\n", "\n", "; ", ",\n"]) for field in fields)
    text = (header.format(name) + body + footer).replace("\n", rng.choice(["\n", "\r\n", "\r"]))
    content = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "latin-1"]))
    return gzip.compress(content) if rng.random() < 0.2 else content


@pytest.mark.parametrize("seed", range(25))
def test_any_spelling_gives_the_same_tables(read, tables, seed):
    case = random_case(seed, features=MATPOWER_FEATURES).case
    assert tables(read(spell_case(case, random.Random(seed)))) == tables(case)


def shuffled(case, rng):
    """The same grid, with its rows in another order and its buses renumbered."""
    numbers = rng.permutation(len(case.bus)) * 7.0 + 1
    changed = {}
    for table, ends, costs in (
        ("bus", 1, None),
        ("gen", 1, "gencost"),
        ("branch", 2, None),
        ("dcline", 2, "dclinecost"),
    ):
        order = rng.permutation(len(getattr(case, table)))
        changed[table] = rows = getattr(case, table)[order]
        rows[:, :ends] = numbers[case.bus_rows(rows[:, :ends])]
        if costs:
            cost = getattr(case, costs)
            changed[costs] = np.vstack(
                [part[order] for part in np.split(cost, len(cost) // len(rows))]
            )
    return replace(case, **changed)


@pytest.mark.parametrize("seed", range(4))
def test_order_and_numbering_do_not_change_the_answer(read, seed):
    case = random_case(seed, buses=7, features=MATPOWER_FEATURES - {"references"}).case
    other = read(spell_case(shuffled(case, np.random.default_rng(seed)), random.Random(seed)))
    first, second = (opfsdr.solve(each, dclines=True, threads=1) for each in (case, other))
    assert second.lower_bound == pytest.approx(first.lower_bound, rel=1e-6)
    assert second.upper_bound == pytest.approx(first.upper_bound, rel=1e-6)


CODE = """
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD] = idx_bus;
mpc.bus_name = {'a'; 'b'; 'c'; 'd'}; mpc.bus_name{2} = ['x' 'y'];
mpc.dcline = [1 4 1 0 0 0 0 1 1 0 9 -5 5 -5 5 0.1 0.01]; mpc.gen(1, 11:16) = [0 200 -80 120 -9 9];
mpc.gencost(2, 1:8) = [1 0 0 2 0 0 100 2400]; [n, m] = size(mpc.bus);
for k = find(mpc.bus(:, PD) > 50 & ~isinf(mpc.bus(:, QD)))'
  if k < n || isempty(k), mpc.bus(k, [PD QD]) = max(mpc.bus(k, PD:QD), 0) .* ones(1, 2) / 2^1; end
end
mpc.branch(end + 1, :) = repmat(mpc.branch(1, :), 1, 1); mpc.branch(1, :) = [];
"""
PIECES = [*"[](){};,:'\"%.=-+*/^~&\n \t019e\0é", "...", "end", "NaN", "Inf", "1e308", "1e-320"]
PIECES += ["[]", "{}", "''", "mpc", "mpc.bus", "mpc.bus_name", "%{\n", "(:)", "-1"]


def damaged(text, rng):
    for _ in range(rng.randint(1, 2)):
        start = rng.randrange(len(text))
        end = start + rng.choice([0, 0, 1, 1, 1, 2, 5, 40])
        text = text[:start] + rng.choice(["", rng.choice(PIECES), text[start:end] * 2]) + text[end:]
    return text


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(2))
def test_damage_gives_a_valid_case_or_a_clean_error(read, clean_text, seed):
    rng, messages = random.Random(seed), []
    for _ in range(200):
        try:
            case = read(damaged(clean_text + CODE, rng))
            network = build_network(case, ModelOptions(dclines=True))
        except opfsdr.InputError as error:
            messages.append(str(error))
            continue
        branches, costs = network.branches, network.costs
        numbers = [branches.yff, branches.yft, network.buses.load, network.couplings.matrix.data]
        assert np.isfinite(np.concatenate([*numbers, costs.linear, costs.segment_slope])).all()
        assert (network.units.lower <= network.units.upper).all()
    assert 20 < len(messages) < 190
    assert all("case.m" in text and "\n" not in text for text in messages)
