"""Every kind of use, written for another bench and run on ours."""

import json
import math
import random
from collections import Counter
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import holter
from door import ENDLESS, MODEL, as_json, door_board
from holter import Arc, InputError, UsageModel, read_model
from holter.evidence.entries import Stimulated, UseBegan
from holter.evidence.evidence import Evidence, Group, Origin
from holter.model.formats.toml import model_to_toml, parse_model
from holter.recording.file import RecordingReader
from holter_cli.main import main
from holter_hil import generate, run
from holter_hil.generating.campaign import Campaign
from holter_hil.generating.generators import RandomUses
from holter_hil.generating.kinds import Programme

DOOR = read_model(MODEL)


def model_of(*rows):
    arcs = tuple(Arc(*row[:3]) for row in rows)
    return UsageModel("m", arcs[0].source, arcs, {"default": tuple(row[3] for row in rows)})


# One use in 10,000 knocks.
RARE = model_of(
    ("Shut", "knock", "Shut", 1e-4),
    ("Shut", "code", "Open", 1 - 1e-4),
    ("Open", "leave", "Gone", 1),
)


def written(made):
    return [[(s.arc.stimulus, s.data, s.data_class) for s in use.steps] for use in made.uses]


def recorded(path):
    uses = []
    for _, entry in RecordingReader(path).entries():
        if isinstance(entry, UseBegan):
            uses.append((entry.origin, []))
        elif isinstance(entry, Stimulated):
            uses[-1][1].append((entry.stimulus, tuple(entry.data), entry.data_class))
    return uses


def drive(model, out, *fault, **options):
    with door_board(*fault) as board:
        live = run(model, board.port, out, **{"seed": 1, **options})
    assert as_json(live) == as_json(holter.analyze(out, reliability=options.get("reliability")))
    return live


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.integers(1, 5), min_size=9, max_size=9), st.integers(1, 60))
def test_likely_uses_are_those_of_an_exhaustive_search(weights, most):
    rows = [
        (source, target, target, weights[3 * i + j] / sum(weights[3 * i : 3 * i + 3]))
        for i, source in enumerate("ABC")
        for j, target in enumerate(("AB!", "AC!", "BC!")[i])
    ]
    uses = generate(model_of(*rows), kind="likely", uses=most).uses

    def above(state, p):
        if state == "!":
            return [p]
        onward = [(row[2], p * row[3]) for row in rows if row[0] == state]
        return [q for way in onward if way[1] > 0.99 * uses[-1].probability for q in above(*way)]

    expected = sorted(above("A", 1), reverse=True)[:most]
    assert [use.probability for use in uses] == pytest.approx(expected)
    assert len({use.steps for use in uses}) == most
    assert uses[-1].total_probability == pytest.approx(sum(expected))


def test_one_in_a_million_is_honoured():
    """The draws that give the arc are one interval, so its width is the arc's exact chance."""
    model = model_of(("A", "a", "Z", 0.5), ("A", "rare", "Z", 1e-6), ("A", "b", "Z", 0.5 - 1e-6))
    drawn = RandomUses(model, "default", 0)

    def first_draw_giving(*stimuli):
        low, high = 0, 2**53  # what random() can return
        while low < high:
            middle = (low + high) // 2
            fixed = SimpleNamespace(random=lambda: middle / 2**53)  # noqa: B023
            found = drawn.choose("A", fixed).stimulus in stimuli
            low, high = (low, middle) if found else (middle + 1, high)
        return low / 2**53

    width = first_draw_giving("b") - first_draw_giving("rare", "b")
    assert width == pytest.approx(1e-6, rel=1e-9)


def test_data_follows_its_classes_and_boundaries_survive_a_round_trip():
    model = parse_model(
        'arcs = [{ from = "A", stimulus = "set", to = "Z", data = "rate" }]\n'
        'data.rate = [{ class = "edge", values = [{ boundary = [30, 175] }] },'
        ' { class = "usual", weight = 3, values = [{ min = 60, max = 62 }] }]',
        "m.toml",
    )
    assert parse_model(model_to_toml(model), "m.toml") == model
    steps = [use[0] for use in written(generate(model, uses=4000, seed=1))]
    assert {data[0] for _, data, name in steps if name == "edge"} == {30, 31, 174, 175}
    assert {data[0] for _, data, name in steps if name == "usual"} == {60, 61, 62}
    assert abs(Counter(step[2] for step in steps)["edge"] - 1000) < 4 * math.sqrt(4000 * 3 / 16)


@pytest.mark.parametrize("model", [MODEL, ENDLESS])
@pytest.mark.parametrize("kind", ["random", "cover", "likely", "steered"])
def test_a_table_counts_only_once_it_is_filled_in(tmp_path, model, kind):
    made, path = generate(model, kind=kind, seed=1), tmp_path / "uses.csv"
    for unfilled in ("todo", ""):
        path.write_text(made.to_csv().replace("todo", unfilled))
        with pytest.raises(InputError, match="no result"):
            holter.analyze(path, model=model, reliability=0.5)
    path.write_text(made.to_csv().replace("todo", "pass"))
    back = holter.analyze(path, model=model, reliability=0.5)
    assert back.uses.total == len(made.uses)
    assert (back.verdict.result == "certified") == (kind == "random")
    assert back.use_bound.chosen_passed == (0 if kind == "random" else len(made.uses))
    assert back.coverage.arcs == 1
    classed = sum(step[2] is not None for use in written(made) for step in use)
    assert sum(row.runs for row in back.data_classes) == classed


def test_formulas_stay_text_and_a_fatal_failure_excuses_the_rest(tmp_path):
    model = model_of(("A", "=1+1", "-B", 1), ("-B", "go", "Z", 1))
    text = generate(model, uses=1).to_csv()
    assert ",=" not in text
    (tmp_path / "t.csv").write_text(text.replace("todo", "fatal", 1))
    back = holter.analyze(tmp_path / "t.csv", model=model)
    assert (back.steps, back.uses.failed) == (1, 1)


def test_the_command_steers_by_evidence_and_replaces_nothing(tmp_path, capsys):
    counts, out = tmp_path / "counts.csv", tmp_path / "uses.json"
    rows = [f"{','.join(arc)},{0 if arc.stimulus == 'close' else 99},0\n" for arc in DOOR.arcs]
    counts.write_text("from,stimulus,to,passed,failed\n" + "".join(rows))
    command = f"generate {MODEL} --kind steered --uses 9 --json --evidence {counts} --out {out}"
    for status in (0, 2):
        with pytest.raises(SystemExit) as stop:
            main(command.split())
        assert stop.value.code == status
    uses = json.loads(capsys.readouterr().out)["uses"]
    assert uses == json.loads(out.read_text())["uses"]
    assert [use["steps"][1]["stimulus"] for use in uses] == ["close"] * 9


def simulated(model, kind, seed):
    """Yield each use of a run with a target, as a faultless device would take it."""
    programme = Programme(Campaign(model, "default", seed, False, False), kind, samples=True)
    evidence = Evidence(model)
    for number in range(1, 10_000):
        walker, origin = programme.use(number, evidence)
        state, arcs = model.start, []
        while state not in model.ends:
            arcs.append(model.outcomes[state][walker(state).stimulus][0])
            state = arcs[-1].target
        evidence.tallies[Group(origin=origin)].passed_steps.update(arcs)
        yield origin, arcs


@pytest.mark.parametrize("seed", range(5))
def test_steering_finds_a_rare_fault_in_a_tenth_of_the_uses_and_leaves_the_sample_alone(seed):
    rare, strikes = Arc("S9", "rare", "Z"), 0.1  # the fault shows on one crossing in ten
    ladder = [
        (f"S{n}", s, t, 0.5) for n in range(9) for s, t in (("on", f"S{n + 1}"), ("off", "Z"))
    ]
    share = 1e-4 * 2**9  # so that one use in 10,000 crosses it
    model = model_of(*ladder, (*rare, share), ("S9", "off", "Z", 1 - share))
    chance, uses = random.Random(seed), []
    for use in simulated(model, "steered", seed):
        uses.append(use)
        if rare in use[1] and chance.random() < strikes:
            break
    assert len(uses) < 0.1 * 10_000  # random uses need 10,000 on average just to cross it
    drawn = [use for use in uses if use[0] is Origin.DRAWN]
    plain = simulated(model, "random", seed)
    assert len(drawn) == len(uses) // 2
    assert drawn == [next(plain) for _ in drawn]


def test_a_board_is_steered_to_its_rare_fault_between_the_same_drawn_uses(tmp_path):
    data = {"details": {Arc("Shut", "code", "Open"): DOOR.details[DOOR.arcs[1]]}, "data": DOOR.data}
    model = UsageModel(RARE.name, RARE.start, RARE.arcs, RARE.profiles, **data)
    fault, limits = ("report", "knock", 5), {"reliability": 0.999, "uses": 41}
    steered = drive(model, tmp_path / "s.holter", *fault, kind="steered", **limits)
    plain = drive(model, tmp_path / "p.holter", *fault, **limits)
    assert steered.failures > plain.failures == 0
    rejecting = steered.verdict.counts.rejecting
    assert (rejecting.uses, rejecting.failed_uses) == (20, 0)
    ours, theirs = (
        [steps for origin, steps in recorded(tmp_path / name) if origin == "drawn"]
        for name in ("s.holter", "p.holter")
    )
    assert ours == theirs[:20]


@pytest.mark.parametrize("kind", ["random", "cover", "likely", "steered"])
def test_run_makes_the_generated_uses_and_resumes_with_its_kind(tmp_path, kind):
    out, model = tmp_path / "door.holter", read_model(ENDLESS)
    made = generate(model, kind=kind, seed=1, uses=6)
    drive(model, out, kind=kind, uses=1)
    with pytest.raises(InputError, match=f"begun with --kind {kind}"):
        run(model, "loop://", out, kind="cover" if kind != "cover" else "random", resume=True)
    drive(model, out, uses=6, resume=True)
    assert [origin for origin, _ in recorded(out)] == [made.origin] * len(made.uses)
    if kind != "steered":  # which aims by the results so far
        assert [steps for _, steps in recorded(out)] == written(made)


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
def test_a_generated_table_is_a_script(tmp_path, suffix):
    made, script = generate(MODEL, profile="direct", uses=3, seed=9), tmp_path / f"uses.{suffix}"
    made.write(script)
    drive(MODEL, tmp_path / "door.holter", script=script)
    assert recorded(tmp_path / "door.holter") == [("chosen", steps) for steps in written(made)]


def test_a_cover_does_not_use_up_its_seed(tmp_path):
    drive(ENDLESS, tmp_path / "a.holter", kind="cover")
    drive(ENDLESS, tmp_path / "b.holter", uses=3)
    assert holter.analyze(tmp_path).use_bound.passed == 3


def test_rows_that_the_device_left_no_way_to_run_are_counted(tmp_path):
    script = tmp_path / "script.csv"
    script.write_text("use,stimulus,data\na,key,1\na,leave,\nb,key,0\nb,close,\nb,knock,\n")
    with door_board() as board:  # the door jams at 0
        result = run(MODEL, board.port, tmp_path / "door.holter", script=script)
    assert result.warnings[-1].endswith(
        "2 rows not run, since the device went another way in use 2."
    )


def test_a_script_gives_data_and_a_use_left_open_is_ended(tmp_path):
    script, out = tmp_path / "script.csv", tmp_path / "door.holter"
    script.write_text("use,stimulus,data\na,knock,\nb,key,0\na,code,7.0\n")
    assert drive(MODEL, out, script=script).uses.total == 2
    assert [steps for _, steps in recorded(out)] == [
        [("knock", (), None), ("code", (7,), "any"), ("leave", (), None)],
        [("key", (0,), "any")],
    ]
    with pytest.raises(InputError, match="the same --script"):
        run(MODEL, "loop://", out, resume=True)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1,knok,,", "2.*did you mean 'knock'"),
        ("1,code,,\n1,leave,,\n1,knock,,", "4.*already ended"),
        ("1,code,,big", "2.*no class 'big'"),
        ("1,code,12,any", "2.*not of class"),
        ("1,code,1 2,", "2.*has 2 fields"),
        ("1,code,1.5,", "2.*whole numbers"),
        ("1,code,9999999999,", "2.*32 bits"),
    ],
)
def test_a_wrong_script_is_refused_before_the_run(tmp_path, rows, cause):
    (tmp_path / "script.csv").write_text(f"use,stimulus,data,class\n{rows}\n")
    with pytest.raises(InputError, match=rf"script\.csv\D*{cause}"):
        run(MODEL, "loop://", tmp_path / "door.holter", script=tmp_path / "script.csv")
    assert not (tmp_path / "door.holter").exists()
