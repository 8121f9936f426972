"""Whole runs on a stepped clock: the door lock, with timers of minutes."""

import time

import pytest

from holter.core.errors import InputError
from holter.evidence import entries
from holter.recording.file import RecordingReader
from holter_hil import Bench, replay, run
from support import ROOT

LOCK = ROOT / "examples" / "door_lock"
OPENS = '        lock.go(name, "Open")\n'


def lock(folder, *edits):
    """Return the model and the port of a lock whose timers take five minutes."""
    program = (LOCK / "main.py").read_text()
    edits = (("= 400", "= 300_000"), ("= 600", "= 300_000"), ("poll(5)", "poll(100)"), *edits)
    for old, new in edits:
        assert old in program
        program = program.replace(old, new)
    model = (LOCK / "model.toml").read_text()
    for old in ('"350ms", "800ms"', '"550ms", "1s"'):
        model = model.replace(old, '"299s", "301s"')
    (folder / "main.py").write_text(program)
    (folder / "model.toml").write_text(model)
    return folder / "model.toml", f"virtual:{folder / 'main.py'}"


def script(folder, *stimuli):
    (folder / "uses.csv").write_text("use,stimulus\n" + "".join(f"1,{s}\n" for s in stimuli))
    return folder / "uses.csv"


def test_a_run_repeats_to_the_tick_however_slow_the_host_is(tmp_path):
    model, port = lock(tmp_path)

    def times_ms(name, pause_s):
        seen = []

        def oracle(reply):
            seen.append((reply.stimulus, reply.time_ms))
            time.sleep(pause_s)

        options = {"uses": 3, "seed": 1, "rest_s": 1, "clock": "stepped", "bench": Bench(oracle)}
        return seen, run(model, port, tmp_path / name, **options).to_dict()

    seen, result = times_ms("a.holter", 0)
    assert seen == times_ms("b.holter", 0.06)[0]
    timers = [i for i, (stimulus, _) in enumerate(seen) if stimulus in ("relock", "lockout_over")]
    assert timers
    assert seen[-1][1] > 300_000 * len(timers)
    assert not result["failures"]
    assert result["mtbf_hours"]["clock"] == "simulated"


def test_a_late_timer_is_found_and_replayed_on_the_recorded_clock(tmp_path):
    model, port = lock(tmp_path, ("RELOCK_MS = 300_000", "RELOCK_MS = 302_000"))
    uses = script(tmp_path, "right_pin", "relock")
    run(model, port, tmp_path / "a.holter", script=uses, clock="stepped")
    assert replay(tmp_path / "a.holter", 1, port).result == "same_failure"


def test_a_hang_is_found_and_the_run_goes_on(tmp_path):
    hang = "        while lock.tries_before:\n            pass\n"
    remember = (
        "if pin == PIN:\n",
        "if pin == PIN:\n            self.tries_before = self.wrong_tries\n",
    )
    model, port = lock(tmp_path, (OPENS, hang + OPENS), remember)
    uses = script(tmp_path, "wrong_pin", "right_pin", "open_door", "close_door")
    uses.write_text(uses.read_text() + "2,right_pin\n2,open_door\n2,close_door\n")
    result = run(model, port, tmp_path / "a.holter", script=uses, clock="stepped")
    noted = [entry for _, entry in RecordingReader(tmp_path / "a.holter").entries()]
    assert [entry.kind for entry in noted if isinstance(entry, entries.Found)] == ["hang"]
    assert (result.uses.total, result.to_dict()["failures"]) == (2, 1)


def test_a_run_resumes_on_its_own_clock_and_spreads_over_boards(tmp_path):
    model, port = lock(tmp_path)
    run(model, port, tmp_path / "a.holter", uses=2, seed=3, clock="stepped")
    with pytest.raises(InputError, match="begun with --clock stepped"):
        run(model, port, tmp_path / "a.holter", resume=True, clock="real")
    resumed = run(model, port, tmp_path / "a.holter", uses=4, resume=True)
    spread = run(model, [port, port], tmp_path / "many", uses=4, seed=3, clock="stepped")
    for result in (resumed.to_dict(), spread.to_dict()):
        assert not result["failures"]
        assert result["mtbf_hours"]["clock"] == "simulated"
    assert resumed.uses.total == spread.uses.total == 4


@pytest.mark.parametrize(("clock", "cause"), [("stepped", "virtual:main.py"), ("fast", "real or")])
def test_a_clock_that_the_port_cannot_have_is_refused(tmp_path, clock, cause):
    with pytest.raises(InputError, match=cause):
        run(LOCK / "model.toml", str(tmp_path / "tty"), tmp_path / "a.holter", clock=clock)
    assert not (tmp_path / "a.holter").exists()
