"""The bench of `holter init --pins`, with short timers, run through a fixture on the real clock."""

import pytest

from holter import BenchError, InputError
from holter.evidence.events import Responded
from holter_hil import run
from holter_hil.targets.fixture import opening, probe
from holter_hil.template import write_bench
from support import holter, holter_json

FLAGS = ("--port", "virtual:main.py", "--fixture", "virtual")
RUN = ("run", "model.toml", *FLAGS, "--wiring", "wiring.toml", "--no-agent", "--out", "a.holter")


def edit(path, *changes):
    text = path.read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    path.write_text(text)


@pytest.fixture
def fan(tmp_path, monkeypatch):
    write_bench(tmp_path, pins=True)
    monkeypatch.chdir(tmp_path)
    edit(tmp_path / "main.py", ("5 * 60 * 1000", "3000"), ("sleep_ms(100)", "sleep_ms(10)"))
    # A virtual board may stall. It would then miss a short press, or take a bounce for another.
    edit(
        tmp_path / "wiring.toml",
        (', bounce = "2ms"', ""),
        ('"80ms"', '"300ms"'),
        ('"150ms"', '"350ms"'),
        ('boot = "300ms"', 'boot = "600ms"'),
    )
    edit(
        tmp_path / "model.toml",
        ('"4s"]', '"50ms"]'),
        ('"2s"]', '"50ms"]'),
        ('"299s"', '"1.3s"'),
        ('"297s"', '"0.7s"'),
        ('"294s"', '"0.3s"'),
        ('"301s"', '"4s"'),
    )
    return tmp_path


def run_fan(**arguments):
    usual = {"wiring": "wiring.toml", "no_agent": True, "fixture": "virtual", "seed": 1}
    usual |= {"model": "model.toml", "port": "virtual:main.py", "out": "a.holter"}
    return run(**usual | arguments)


def test_the_example_passes_with_each_of_its_stimuli(fan):
    (fan / "uses.csv").write_text("use,stimulus\n1,press\n1,steam\n1,dry\n1,time_up\n")
    result = run_fan(script="uses.csv")
    assert (result.failures, result.uses.total, result.coverage.arcs_crossed) == (0, 1, 4)


def test_a_wrong_duty_is_found_and_replayed(fan):
    edit(fan / "main.py", ("SLOW, FAST = 40, 100", "SLOW, FAST = 45, 95"))
    done = holter(*RUN, "--uses", 1, "--seed", 1)
    assert "fan was 45, not 38 to 42" in done.stdout
    assert holter_json("replay", "a.holter", "--use", 1, *FLAGS)["result"] == "same_failure"


def test_a_fixture_that_resets_is_neither_a_failure_nor_a_pass(fan, monkeypatch):
    boards, play, board_class = [], probe.FixtureProbe.play, opening.VirtualBoard

    def start(main):
        boards.append(board_class(main))
        return boards[0]

    def play_and_reset(self, actions):
        began_us = play(self, actions)
        boards[0].reset()
        return began_us

    monkeypatch.setattr(opening, "VirtualBoard", start)
    monkeypatch.setattr(probe.FixtureProbe, "play", play_and_reset)
    with pytest.raises(BenchError, match="was reset") as raised:
        run_fan(uses=1)
    result = raised.value.assessment
    assert (result.failures, result.uses.total, result.uses.incomplete) == (0, 0, 1)


def test_a_use_with_a_late_action_is_run_again(fan, monkeypatch):
    play, late = probe.FixtureProbe.play, []

    def play_wrongly_once(self, actions):
        if late:
            return play(self, actions)
        late.append(True)
        began_us = play(self, [])  # so the lamp stays dark, through no fault of the device
        self._take(Responded(0, "late", 50_000))
        return began_us

    monkeypatch.setattr(probe.FixtureProbe, "play", play_wrongly_once)
    result = run_fan(uses=1)
    assert (result.failures, result.uses.total) == (0, 1)
    assert any("run again" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("change", "arguments", "message"),
    [
        (("reset = 6", ""), {}, "must be reset between uses"),
        (("16 = 4", ""), {}, "joined to the device's 16"),
        (None, {"fixture": "/dev/null"}, "only --fixture virtual"),
        (None, {"port": "/dev/null"}, "needs a virtual device"),
        (None, {"port": "/dev/null", "fixture": "/dev/null"}, "each need a port"),
        (None, {"port": ["virtual:main.py"] * 2}, "give one port"),
        (None, {"wiring": None, "no_agent": False}, "needs a run with --wiring"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_recorded(fan, change, arguments, message):
    edit(fan / "wiring.toml", *filter(None, [change]))
    with pytest.raises(InputError, match=message):
        run_fan(uses=1, **arguments)
    assert not (fan / "a.holter").exists()
