"""`holter system`, against closed forms, exact fractions and published values."""

import csv
import json
import math
import shutil
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, special

import holter
from browser import MARKUP, chromium, tab  # noqa: F401
from holter.evidence.evidence import Evidence, Group, Origin
from holter.fleet import load
from holter.studies.redundancy.chain import RateChain
from holter.studies.redundancy.page import system_page
from holter_cli.main import main
from support import EXAMPLES, ROOT, shared_data

DOOR = ROOT / "tests" / "data" / "recordings" / "door_v1.holter"
UNIT = "{ failure_rate = 0.001, repair_rate = 0.1 }"
BARE = "{ failure_rate = 0.001 }"


def near(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


@pytest.fixture
def blocks(tmp_path):
    def solve(top, at=(100,), more="", **components):
        parts = "".join(f"{name} = {text}\n" for name, text in components.items())
        path = tmp_path / "system.toml"
        path.write_text(f'top = "all"\n[components]\n{parts}[blocks]\nall = {{ {top} }}\n{more}')
        return holter.redundancy(path, at_hours=at)

    return solve


@pytest.fixture
def table(tmp_path):
    def solve(rows, **options):
        path = tmp_path / "rates.csv"
        path.write_text("from,to,rate\n" + "".join(f"{a},{b},{rate}\n" for a, b, rate in rows))
        return holter.redundancy(path, **options)

    return solve


@pytest.mark.parametrize(("fail", "mend"), [(1e-3, 0.1), (1e-9, 1e3), (1e-15, 1e6)])
def test_simplex(table, blocks, fail, mend):
    times = [1e-3, 10, 1e5]
    unit = f"{{ failure_rate = {fail}, repair_rate = {mend} }}"
    for study in (
        table([("up", "down", fail), ("down", "up", mend)], at_hours=times),
        blocks('kind = "simplex", component = "a"', times, a=unit),
    ):
        assert study.figures.mttf == near(1 / fail)
        assert study.figures.unavailability == near(fail / (fail + mend), 1e-13)
        for moment in study.figures.at:
            down = -fail / (fail + mend) * math.expm1(-(fail + mend) * moment.time)
            assert (moment.availability, moment.unavailability) == near((1 - down, down))
            assert moment.unreliability == near(-math.expm1(-fail * moment.time))


def test_tmr(blocks):
    tmr = 'kind = "tmr", component = "a"'
    bare = blocks(tmr, a=BARE).figures
    assert bare.mttf == near(5 / 0.006)
    assert bare.at[0].reliability == near(3 * math.exp(-0.2) - 2 * math.exp(-0.3))
    assert bare.availability == 0
    repaired = blocks(tmr, a=UNIT).figures
    assert repaired.mttf == near(17500)
    assert repaired.availability == near(1.03 / (1.03 + 6e-4 + 6e-6))
    assert holter.redundancy(EXAMPLES / "tmr_rates.csv").figures.mttf == near(17500)


@pytest.mark.parametrize("mend", [0, 0.5])
def test_ring_is_the_chain_of_four_states(blocks, mend):
    n, a, b = 5, 1e-3, 3e-4
    repair = f", repair_rate = {mend}" if mend else ""
    parts = {"a": f"{{ failure_rate = {a}{repair} }}", "b": f"{{ failure_rate = {b}{repair} }}"}
    ring = blocks('kind = "ring", node = "a", link = "b", n = 5', **parts).figures
    working = np.array([[0, n * a, n * b], [mend, 0, 0], [mend, 0, 0]])
    working -= np.diag(working.sum(axis=1) + np.array([0, n * (a + b) - a, n * (a + b) - b]))
    assert ring.mttf == near(np.linalg.inv(-working)[0].sum())
    assert ring.at[0].reliability == near(linalg.expm(100 * working)[0].sum())


def test_cluster():
    with shared_data("ctmc/cluster_states.csv").open() as file:
        states = list(csv.DictReader(file))

    def solve(label):
        down = [row["state"] for row in states if row[label] == "0"]
        return holter.redundancy(shared_data("ctmc/cluster_rates.csv"), down=down, at_hours=[2000])

    assert solve("premium").figures.availability == near(0.9999615335623628, 1e-12)
    assert solve("minimum").figures.at[0].unreliability == near(0.001158395575, 1e-8)


def test_repairable_parts_in_parallel_are_not_a_product(blocks):
    pair = blocks('kind = "parallel", of = ["a", "b"]', a=UNIT, b=UNIT).figures
    assert pair.mttf == near((3e-3 + 0.1) / 2e-6)
    assert pair.unavailability == near(1 / 101**2)
    more = 'pair = { kind = "parallel", of = ["a", "b"] }'
    nested = blocks('kind = "series", of = ["pair", "c"]', more=more, a=UNIT, b=UNIT, c=UNIT)
    working = np.array([[-0.003, 0.002], [0.1, -0.102]])
    assert nested.figures.mttf == near(np.linalg.inv(-working)[0].sum())
    assert nested.figures.at[0].reliability == near(linalg.expm(100 * working)[0].sum())
    before, after = 1 - (1 - 1 / 101**2) * 100 / 101, 1 - (1 - 1 / 101**2) * 200 / 201
    assert next(iter(nested.importance.gains.items())) == ("c", near(1 - after / before, 1e-8))


def test_k_of_n_without_repair(blocks):
    study = blocks('kind = "group", component = "a", k = 500, n = 1000', a=BARE)
    assert study.figures.mttf == near(sum(1000 / i for i in range(500, 1001)))
    assert study.importance == ("mttf", {"a": near(1)})
    three = blocks('kind = "k_of_n", k = 2, of = ["a", "b", "c"]', a=BARE, b=BARE, c=BARE)
    assert three.figures.mttf == near(5 / 0.006)


def test_a_stiff_group_against_fractions(blocks):
    unit = "{ failure_rate = 1e-6, repair_rate = 10 }"
    group = 'kind = "group", component = "a", k = 3, n = 6, repairers = 2'
    figures = blocks(group, [1e5], a=unit).figures
    weights, fail = [Fraction(1)], Fraction(1, 10**6)
    for failed in range(6):
        weights.append(weights[-1] * (6 - failed) * fail / (10 * min(failed + 1, 2)))
    mttf = sum(sum(weights[: i + 1]) / (weights[i] * (6 - i) * fail) for i in range(4))
    assert figures.mttf == near(float(mttf), 1e-13)
    assert figures.unavailability == near(float(sum(weights[4:]) / sum(weights)), 1e-13)
    assert figures.at[0].unavailability == near(figures.unavailability)
    assert figures.at[0].unreliability == near(float(10**5 / mttf), 1e-5)


def test_a_large_stiff_chain_against_the_binomial():
    n, pools = 44, ((1e-7, 1e-4), (1e-2, 1e3))  # 2,025 states; one pool settles only in years
    rates = {}
    for state in range((n + 1) ** 2):
        counts = divmod(state, n + 1)
        for failed, stride, (fail, mend) in zip(counts, (n + 1, 1), pools, strict=True):
            rates[state, state + stride] = (n - failed) * fail
            rates[state, state - stride] = failed * mend
    down = [state // (n + 1) > 2 and state % (n + 1) > 1 for state in range((n + 1) ** 2)]
    chain = RateChain({pair: rate for pair, rate in rates.items() if rate}, down)
    hours = np.array([100, 8766, 87660, np.inf])
    slow, fast = (-f / (f + m) * np.expm1(-(f + m) * hours) for f, m in pools)
    exact = special.bdtrc(2, n, slow) * special.bdtrc(1, n, fast)
    assert chain.over_time(100).at(hours[:3]).down == near(exact[:3])
    assert chain.steady().down[0] == near(exact[3], 1e-12)


def test_a_cycle_keeps_its_oscillation():
    chain = RateChain({(i, (i + 1) % 60): 1.0 for i in range(60)}, [i >= 30 for i in range(60)])
    jumps = np.arange(2000)
    poisson = np.exp(jumps * math.log(615) - 615 - special.gammaln(jumps + 1))
    assert chain.over_time(1).at(np.array([615.0])).down[0] == near(poisson[jumps % 60 >= 30].sum())


def test_a_start_too_rare_for_a_float():
    rates = {(i, i + 1): 1e3 for i in range(150)} | {(i + 1, i): 1.0 for i in range(150)}
    assert RateChain(rates, [i < 150 for i in range(151)]).steady().down[0] == near(1e-3)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.dictionaries(st.tuples(*[st.integers(0, 5)] * 2), st.floats(0.05, 5), min_size=3))
def test_any_small_chain_against_the_matrix_exponential(rates):
    chain = RateChain({p: r for p, r in rates.items() if p[0] != p[1]}, [0, 0, 0, 0, 1, 1])
    generator = chain.rates.toarray() - np.diag(chain.rates.sum(axis=1))
    exact = linalg.expm(3 * generator)[0, 4:].sum()
    assert chain.over_time(1).at(np.array([3.0])).down[0] == pytest.approx(exact, abs=1e-11)
    assert chain.shares == pytest.approx(linalg.expm(1e7 * generator)[0], abs=1e-6)


def test_several_closed_classes(table):
    study = table([("new", "a", 3), ("new", "down", 1), ("a", "b", 1), ("b", "a", 2)])
    assert (study.closed_classes, study.figures.mttf) == (2, None)
    assert "infinite: with probability 0.75" in study.figures.undefined["mttf"]
    assert (study.figures.availability, study.figures.at[0].reliability) == near((0.75, 0.75))


def test_recorded_bounds_share_the_risk(blocks, tmp_path):
    shutil.copy(DOOR, tmp_path / "door.holter")
    door = '{ recording = "door.holter" }'
    study = blocks('kind = "series", of = ["a", "b"]', a=door, b=door)
    alone = holter.analyze(DOOR, confidence=0.975).mtbf_hours
    assert (study.figures.mttf, study.lower.mttf) == near((alone.estimate / 2, alone.lower / 2))


def test_no_failure_gives_only_a_bound(blocks, monkeypatch, tab):  # noqa: F811
    evidence = Evidence(holter.read_model(ROOT / "tests/door/model.toml"), problems=["cut short"])
    group = Group(**dict.fromkeys(Group._fields, "") | {"origin": Origin.DRAWN})
    evidence.tallies[group].simulated_ms = 1000 * 3_600_000
    monkeypatch.setattr(load, "load_evidence", lambda _: evidence)
    name = json.dumps(MARKUP)
    study = blocks(f'kind = "simplex", component = {name}', **{name: '{ recording = "x" }'})
    assert (study.figures.mttf, study.figures.at[0].reliability) == (None, None)
    assert study.lower.mttf == near(1000 / -math.log(0.05))
    text = tab.show(system_page(study))
    assert all(said in text for said in ("333.808 h", "simulated", "Flawed", "only a bound"))


def test_too_large_a_joint_chain_leaves_availability(blocks):
    parts = {f"p{i}": UNIT for i in range(12)}
    figures = blocks(f'kind = "parallel", of = {json.dumps(list(parts))}', **parts).figures
    assert figures.unavailability == near(101.0**-12)
    assert (figures.mttf, figures.at[0].reliability) == (None, None)
    assert "joint chain" in figures.undefined["mttf"]


@pytest.mark.parametrize(
    ("top", "cause"),
    [
        ('kind = "parallel", of = ["a", "a"]', ":5: .*used twice"),
        ('kind = "series", of = ["all"]', "used twice"),
        ('kind = "series", of = ["b"]', "no block or component 'b'"),
        ('kind = "series", of = []', "empty"),
        ('kind = "paralel", of = ["a"]', "did you mean 'parallel'"),
        ('kind = "group", component = "a", k = 4, n = 3', "k must be from 1 to 3"),
        ('kind = "group", component = "a", k = 4, n = 1001', "from 1 to 1,000"),
        ('kind = "tmr", component = "a", repairers = 1', "no repair_hours"),
    ],
)
def test_bad_blocks(blocks, top, cause):
    with pytest.raises(holter.InputError, match=cause):
        blocks(top, a=BARE)


def test_unused_parts_and_deep_nesting_are_refused(blocks):
    with pytest.raises(holter.InputError, match="uncounted"):
        blocks('kind = "series", of = ["a"]', a=BARE, b=BARE)
    more = "".join(f'b{i} = {{ kind = "series", of = ["b{i + 1}"] }}\n' for i in range(30))
    with pytest.raises(holter.InputError, match="20 deep"):
        blocks('kind = "series", of = ["b0"]', more=more, b30=BARE)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([("a", "b", 1)], "--down A,B"),
        ([("a", "down", 1), ("a", "down2", 1)], "--down A,B"),
        ([("a", "down", -1)], ":2: a rate"),
        ([("a", "down", "")], ":2: a row needs"),
        ([(i, i + 1, 1) for i in range(5000)], "5,000 states"),
    ],
)
def test_bad_tables(table, rows, cause):
    with pytest.raises(holter.InputError, match=cause):
        table(rows)


def test_the_command(capsys):
    def output(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["system", *map(str, arguments)])
        assert not stop.value.code
        return capsys.readouterr().out

    found = json.loads(
        output(EXAMPLES / "tmr_rates.csv", "--down", "two,down", "--at=2d", "--json")
    )
    assert (found["mttf"], found["availability"]) == near((1 / 0.003, 1 / 1.0306))
    assert (found["at"][0]["time"], found["at"][0]["reliability"]) == near((48, math.exp(-0.144)))
    assert "What matters most: cpu" in output(EXAMPLES / "system_v1.toml")
    assert "Down time a year" in output(ROOT / "examples" / "system" / "standby.csv")
