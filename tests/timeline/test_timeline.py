"""Timelines of real firmware and of the released recordings, as data and in each view."""

import codecs
import contextlib
import io
import shutil
from dataclasses import replace
from itertools import islice

import pytest
from vcd.reader import TokenKind, tokenize

import holter
import holter_hil
from browser import MARKUP, chromium, tab  # noqa: F401
from door import MODEL, door_board
from holter.evidence.entries import Closed, Connected, Opened, Received
from holter.evidence.timeline import Kind, Mark
from holter.recording import timeline_draft, timelines
from holter.recording.file import Header, RecordingWriter
from holter.recording.settings import Settings
from holter.recording.timelines import timeline_of_use, timelines_of_failures
from holter.views.console import console
from holter.views.html import assessment_page
from holter.views.html.timeline import timeline_page
from holter.views.timeline_text import print_timeline
from holter.views.timeline_vcd import timeline_vcd
from holter_cli.main import main
from holter_hil import Bench
from holter_hil.pacemaker import MODEL_PATH, PacemakerOracle
from holter_hil.pacemaker.board import pacemaker_board
from streams import Device, random_model, walk
from support import ROOT

RECORDINGS = ROOT / "tests" / "data" / "recordings"
STAIR, DOOR = RECORDINGS / "stair_v2.holter", RECORDINGS / "door_v1.holter"
LAMP = """
import time
from machine import Pin
from holter_agent import Agent

button, lamp = Pin(14, Pin.IN, Pin.PULL_UP), Pin(15, Pin.OUT, value=0)
agent = Agent(build="1", states=("Off", "On"), stimuli=("press",))
was_up = 1
with agent:
    while True:
        if was_up > (was_up := button.value()):
            agent.transition("press", "Off" if lamp.value() else "On")
            time.sleep_ms(30 if lamp.value() else 0)
            lamp.value(not lamp.value())
        agent.poll(1)
"""
LAMP_MODEL = """
start = "Off"
[[arcs]]
from = "Off"
stimulus = "press"
to = "On"
expect = { lamp = 1 }
[[arcs]]
from = "On"
stimulus = "press"
to = "Off"
wait = "0.2s"
expect = { lamp = { min = 0, max = 0, within = "10ms" } }
"""


def named(timeline, kind, name=None):
    return [mark for mark in timeline.of_kind(kind) if name in (None, mark.name)]


def show(capsys, *arguments, status=0):
    with pytest.raises(SystemExit) as ended:
        main(["show", *map(str, arguments)])
    printed = capsys.readouterr()
    assert ended.value.code == status, printed
    return printed.out + printed.err


def read_vcd(text):
    """Return each variable's times and values, by pyvcd's reader."""
    scopes, names, changes, now_ns = [], {}, {}, 0
    for token in tokenize(io.BytesIO(text.encode("ascii"))):
        if token.kind is TokenKind.TIMESCALE:
            assert str(token.data) == "1 ns"
        elif token.kind is TokenKind.SCOPE:
            scopes.append(token.data.ident)
        elif token.kind is TokenKind.UPSCOPE:
            scopes.pop()
        elif token.kind is TokenKind.VAR:
            names[token.data.id_code] = ".".join([*scopes[1:], token.data.reference])
        elif token.kind is TokenKind.CHANGE_TIME:
            assert token.data >= now_ns
            now_ns = token.data
        elif token.kind.name.startswith("CHANGE"):
            change = (now_ns / 1e9, token.data.value)
            changes.setdefault(names[token.data.id_code], []).append(change)
    assert len(changes) == len(names)
    return changes


def monitored(path, model, arcs):
    device = Device(model)
    with contextlib.closing(RecordingWriter.create(path, Header("", "default", False))) as writer:
        received = [
            Received(data.decode("latin-1")) for data in (device.hello(), *device.reads(arcs))
        ]
        for entry in (Opened("0", "wire"), Connected(None, None), *received, Closed()):
            writer.append(0, entry)
        writer.commit()
    return path


def test_a_missed_pace_is_a_red_window_with_no_pace_in_it(tmp_path, tab):  # noqa: F811
    out, bench = tmp_path / "pace.holter", Bench(PacemakerOracle(), timeout_s=5)
    with pacemaker_board("missed-pace", seed=1) as board:
        result = holter_hil.run(MODEL_PATH, board.port, out, uses=2, seed=1, bench=bench)
    timeline = timeline_of_use(out, None)
    windows = named(timeline, Kind.DUE)
    paces = [mark.time_ms for mark in named(timeline, Kind.RESPONSE, "ventricular_pace")]
    assert {window.in_failed_step for window in windows} == {True, False}
    for window in windows:
        has_pace = any(window.time_ms <= time_ms <= window.until_ms for time_ms in paces)
        assert has_pace != window.in_failed_step
    assert "For the whole use: holter show" in tab.show(assessment_page(result))
    red = tab.page.locator(".strip rect.due.failed").first.bounding_box()
    line = tab.page.locator(".strip rect.fault").first.bounding_box()
    assert red["width"] > 50
    assert red["x"] + red["width"] == pytest.approx(line["x"], abs=4)


def test_the_stair_light_goes_out_180_s_after_the_first_press_and_before_its_window(
    tmp_path, capsys
):
    printed = show(capsys, STAIR, "--vcd", tmp_path / "a.vcd", "--html", tmp_path / "a.html")
    assert printed.startswith("Use 2 of")
    assert "FAILURE   critical, early: Lit --time_up--> Done" in printed
    assert "due after 179s to 181s" in (tmp_path / "a.html").read_text()
    changes = read_vcd((tmp_path / "a.vcd").read_text())
    (first_s, _), (second_s, _) = changes["stimulus"]
    expected = {
        "pins.light": [(0, "0"), (first_s, "1"), (first_s + 180, "0")],
        "due.time_up": [(0, "0"), (second_s + 179, "1"), (second_s + 181, "0")],
        "state": [(0, "Dark"), (first_s, "Lit"), (second_s, "Lit"), (first_s + 180, "Done")],
        "failure_came": [(first_s + 180, "1")],
    }
    for name, values in expected.items():
        assert changes[name] == [(pytest.approx(s, abs=0.001), value) for s, value in values]


def test_a_traceback_is_shown_with_what_was_printed_before_it(tmp_path, capsys):
    out = tmp_path / "door.holter"
    with door_board("exception", "leave") as board:
        holter_hil.run(MODEL, board.port, out, uses=1, profile="direct", bench=Bench(timeout_s=5))
    printed = show(capsys, out, "--html", tmp_path / "a.html")
    for text in (printed, (tmp_path / "a.html").read_text()):
        assert "bolt stuck" in text
        assert "ValueError: no bolt" in text
        assert "in misbehave" in text


def test_beside_an_agent_a_late_pin_is_outside_its_window(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "main.py").write_text(LAMP)
    (tmp_path / "model.toml").write_text(LAMP_MODEL)
    (tmp_path / "wiring.toml").write_text(
        "rest = { 14 = 1 }\nresponses.lamp = { pin = 15 }\n"
        'stimuli.press = [{ pin = 14, level = 0 }, { wait = "50ms" }, { pin = 14, level = 1 }]'
    )
    options = {"wiring": "wiring.toml", "clock": "stepped", "uses": 2}
    holter_hil.run("model.toml", "virtual:main.py", "a.holter", **options)
    timeline = timeline_of_use(tmp_path / "a.holter", 2)
    press, [window] = named(timeline, Kind.STIMULUS)[1], named(timeline, Kind.DUE)
    assert (window.time_ms, window.in_failed_step) == (press.time_ms, True)
    assert window.until_ms == pytest.approx(press.time_ms + 10)
    assert named(timeline, Kind.LEVEL, "lamp")[-1].time_ms == pytest.approx(
        press.time_ms + 30, abs=3
    )
    assert named(timeline, Kind.STATE, "Off")[-1].time_ms == pytest.approx(press.time_ms, abs=3)


@pytest.mark.parametrize("path", sorted(RECORDINGS.glob("*.holter")), ids=lambda path: path.stem)
def test_each_failure_of_a_released_recording_has_its_timeline(path):
    result = holter.analyze(path)
    found = timelines_of_failures(result.failure_details, result.model, steps=8, marks=80)
    assert found
    for failure, timeline in zip(result.failure_details, found, strict=True):
        assert failure.message in [mark.detail for mark in named(timeline, Kind.FAILURE)]
        assert failure.use in (None, timeline.use)
        assert read_vcd(timeline_vcd(timeline))["failure"]


def test_monitored_uses_are_numbered_in_order():
    """The samples' README says that every tenth use failed, and that a reset ended the 41st."""
    journal = RECORDINGS / "journal_v1.holter"
    failed = {n: named(timeline_of_use(journal, n), Kind.FAILURE) for n in (9, 10, 11, 40, 41)}
    kinds = {use: [mark.name for mark in marks] for use, marks in failed.items()}
    assert kinds == {9: [], 10: ["code 3"], 11: [], 40: ["code 3"], 41: ["reset"]}


def test_a_monitored_use_holds_its_own_steps_and_no_others(tmp_path):
    model, uses = random_model(6), [[]]
    arcs = list(islice(walk(model), 200))
    for arc in arcs:
        uses[-1].append(arc)
        uses += [[]] if arc.target == "end" else []
    path = monitored(tmp_path / "a.holter", model, iter(arcs))
    assert len(uses) > 5
    for number, use in enumerate(uses[:-1], 1):
        timeline = timeline_of_use(path, number, model)
        stimuli = [(mark.time_ms, mark.name) for mark in named(timeline, Kind.STIMULUS)]
        assert stimuli == [(100 * step, arc.stimulus) for step, arc in enumerate(use, 1)]
        states = [mark.name for mark in named(timeline, Kind.STATE)]
        assert states == [model.start, *(arc.target for arc in use)]


def test_a_crash_of_a_device_with_no_agent_stands_at_its_time(tmp_path):
    path, header = tmp_path / "a.holter", Header("", "default", False, Settings(no_agent=True))
    crash = 'Traceback (most recent call last):\n  File "main.py", line 5\nOSError: 5\n'
    with contextlib.closing(RecordingWriter.create(path, header)) as writer:
        for host_ms, text in ((1000, "tick\n"), (4000, "tick\n"), (8000, crash)):
            writer.append(host_ms, Received(text))
        writer.append(8000, Closed())
        writer.commit()
    [failure] = named(timeline_of_use(path, None), Kind.FAILURE)
    assert (failure.name, failure.time_ms) == ("traceback (OSError)", 7000)


def test_a_very_long_use_keeps_its_failure_and_its_times(tmp_path, monkeypatch):
    monkeypatch.setattr(timeline_draft, "MAX_MARKS", 200)
    model = random_model(1)
    loop = model.arcs[0]
    arcs = [*[loop] * 1000, loop._replace(stimulus="stop"), *[loop] * 1000]
    timeline = timeline_of_use(monitored(tmp_path / "a.holter", model, iter(arcs)), None, model)
    [failure] = named(timeline, Kind.FAILURE)
    assert (failure.name, failure.time_ms) == ("wrong state", 100 * 1001)
    assert len(timeline.marks) <= 1200
    assert "left out" in timeline.notes[0]
    part = timeline.around(None, steps=8, marks=80)
    assert (len(named(part, Kind.STIMULUS)), named(part, Kind.FAILURE)) == (8, [failure])


def test_with_no_recording_or_past_the_limit_there_is_no_timeline(tmp_path, monkeypatch):
    result = holter.analyze(shutil.copy(DOOR, tmp_path))
    asked = (result.failure_details[:1], result.model, 8, 80)
    assert timelines_of_failures(*asked) != [None]
    with monkeypatch.context() as patch:
        patch.setattr(timelines, "MAX_EVENTS_FOR_REPORT", 10)
        assert timelines_of_failures(*asked) == [None]
    (tmp_path / DOOR.name).unlink()
    assert timelines_of_failures(*asked) == [None]


def test_device_text_stays_text(tab, capsys):  # noqa: F811
    text = f"\x1b[2J[red] $end\n#5 é {MARKUP}"
    timeline = timeline_of_use(DOOR, None)
    failure = named(timeline, Kind.FAILURE)[0].failure
    marks = [Mark(10 * n, kind, text, until_ms=99) for n, kind in enumerate(Kind)]
    marks[-1] = replace(marks[-1], detail=text, failure=failure)
    timeline = replace(timeline, path=text, marks=tuple(marks))
    assert '<b id="injected">' in tab.show(timeline_page(timeline))
    print_timeline(timeline, console())
    printed = capsys.readouterr().out
    assert "\x1b" not in printed
    assert "\\x1b[2J[red]" in printed
    [(_, written)] = read_vcd(timeline_vcd(timeline))["console"]
    assert codecs.escape_decode(written)[0].decode() == text


def test_mistakes_are_named_and_no_file_is_lost(tmp_path, capsys):
    assert "no use 99: its uses are 1 to 10" in show(capsys, DOOR, "--use", 99, status=2)
    assert "is not a recording" in show(capsys, MODEL, status=2)
    copy, notes = shutil.copy(DOOR, tmp_path), tmp_path / "notes.vcd"
    notes.write_text("mine")
    for out in (copy, notes):
        show(capsys, copy, "--vcd", out, status=2)
    assert (notes.read_text(), (tmp_path / DOOR.name).read_bytes()) == ("mine", DOOR.read_bytes())
    model = random_model(3)
    sound = monitored(tmp_path / "a.holter", model, islice(walk(model), 50))
    assert "no use failed" in show(capsys, sound, status=2)
