"""How crashes are counted, placed and rated, on sequences of events with no device."""

from dataclasses import replace
from itertools import islice, permutations

import pytest

from door import MODEL, failures_of, uses_of
from holter import InputError, Severity, read_model, write_model
from holter.assess.figures import assess
from holter.evidence import entries, events
from holter.evidence.entries import Found, Halted, StepEnded, UseBegan, UseEnded
from holter.evidence.events import Attached, Console, Description, Idled, Started
from holter.evidence.evidence import Evidence
from holter.judge.driven import DrivenWalk
from holter.judge.step_judge import StepJudge
from holter.judge.tracker import Tracker
from holter.judge.watched import WatchedWalk
from holter.model.formats.toml import model_to_toml, parse_model
from holter.model.usage import Arc, ArcDetails, Expectation
from holter.recording.evidence_builder import EvidenceBuilder
from streams import Device, random_model, walk

DOOR = read_model(MODEL)
BOARD = Description("a", "door-1", "WDT_RESET")
TEXT = b'Traceback (most recent call last):\r\n  File "a.py", line 7, in f\r\nOSError: 5\r\n'
CALLBACK = Console(TEXT)
MAIN = Console(TEXT.replace(b"in f", b"in <module>"))
TASK = Console(b"Task exception wasn't retrieved\r\n" + TEXT)
PANIC = Console(b"Guru Meditation Error: Core 1 panic'ed (x)\r\nBacktrace: 0x4:0x3\r\n")
EXCEPTION = events.Failed(0, 0, Severity.CRITICAL, True, True)
HANG, TIME_OUT = Found("hang", "", 2, True), Found("time-out", "", 2, True)
RESET = Attached(BOARD, False)
KEY, LEAVE = events.Transition(0, "key", "Open"), events.Transition(0, "leave", "Gone")
ON_KEY, ON_LEAVE = "Shut --key--> Open", "Open --leave--> Gone"


def follow(happenings, walk=WatchedWalk, model=DOOR, board=BOARD):
    """Each happening comes in a read of its own, but for those in a list."""
    tracker = Tracker(walk(StepJudge(Evidence(model), "")))
    for each in [Attached(board, True), Started(0), *happenings]:
        if isinstance(each, entries.Entry):
            tracker.take_entry(each)
        else:
            tracker.take_events(each if isinstance(each, list) else [each])
        tracker.evidence()
    tracker.finish()
    return assess(tracker.evidence(), quick=True)


def drive(*happenings, then=(), model=DOOR):
    step = [entries.Stimulated("key", (), None), *happenings, StepEnded()]
    return follow([UseBegan(1, "drawn"), *step, *then, UseEnded()], DrivenWalk, model)


def sites_of(result):
    return [failure[0] for failure in failures_of(result)]


@pytest.mark.parametrize(
    "signs",
    [
        (CALLBACK,),
        (MAIN, EXCEPTION),
        (TASK, EXCEPTION, KEY),
        (MAIN, Halted()),
        (PANIC, HANG),
        (CALLBACK, TIME_OUT),
    ],
)
@pytest.mark.parametrize("ending", [(), (RESET,)])
def test_one_crash_is_one_failure_in_any_order(signs, ending):
    for order in permutations(signs):
        if KEY in signs and ending:
            continue  # the program ran on, so the reset is another failure
        assert follow([*order, *ending]).failures == 1, order
        assert drive(*order, *ending).failures == 1, order
        assert follow([KEY, LEAVE, *(s for s in order if s != KEY), *ending]).failures == 1, order


def test_a_traceback_that_comes_after_its_step_is_not_counted_again():
    assert drive(EXCEPTION, then=[MAIN, Halted(), entries.Resetting(""), RESET]).failures == 1
    assert drive(EXCEPTION, then=[Started(0), TASK]).failures == 1


def test_a_tasks_crash_belongs_where_the_agent_recorded_it():
    result = follow([TASK, KEY, LEAVE, Started(0), KEY, EXCEPTION])
    assert (uses_of(result)[:2], result.failures) == ((2, 1), 1)
    assert result.failure_details[0].site.source == "Open"


def test_each_crash_counts_and_the_steps_go_on():
    assert sites_of(follow([CALLBACK, CALLBACK, KEY, LEAVE])) == [ON_KEY] * 2
    assert sites_of(follow([[CALLBACK, CALLBACK, KEY, LEAVE]])) == [ON_KEY, ON_LEAVE]
    assert sites_of(follow([[CALLBACK, CALLBACK, Idled(0), KEY, LEAVE]])) == [ON_KEY] * 2
    assert sites_of(follow([TASK, KEY, LEAVE, Idled(0)])) == [ON_KEY]
    assert follow([CALLBACK] * 350).failures == 350


def test_text_between_uses_goes_to_the_next_one_unless_the_agent_had_sent_all():
    assert sites_of(follow([KEY, LEAVE, CALLBACK, KEY, LEAVE])) == [ON_KEY]
    assert sites_of(follow([KEY, LEAVE, CALLBACK, Idled(0), KEY, LEAVE])) == [ON_LEAVE]


@pytest.mark.parametrize("text", [TEXT, TEXT[:-2], TEXT[:40], PANIC.text, TASK.text])
@pytest.mark.parametrize("end", [(), (entries.Closed(),), (entries.Trouble("", True),)])
def test_a_crash_at_the_very_end_is_not_lost(text, end):
    assert follow([KEY, Console(text), LEAVE, *end]).failures == 1


def test_a_failure_that_is_reported_and_printed_is_one():
    assert follow([CALLBACK, events.Failed(0, 7, Severity.MINOR, False, False), KEY]).failures == 1


def test_a_crash_while_booting_fails_the_new_use():
    result = follow([KEY, Console(b"MPY: soft reboot\r\n"), MAIN, RESET, Started(0), KEY, LEAVE])
    assert [failure[1] for failure in failures_of(result)] == ["reset", "traceback"]
    assert uses_of(result) == (2, 2, 0)


def test_with_a_journal_a_crash_counts_once():
    board = BOARD._replace(journals=True)
    assert follow([CALLBACK, [KEY, LEAVE]], board=board).failures == 1
    assert follow([[KEY, LEAVE], MAIN], board=board).failures == 1
    assert follow([MAIN, [KEY, LEAVE], [KEY, EXCEPTION, RESET]], board=board).failures == 1
    assert follow([TASK, [KEY, EXCEPTION]], board=board).failures == 1


@pytest.mark.parametrize("read_bytes", [1, 50, 10_000])
def test_text_before_the_first_frame_is_stale_and_frames_may_split_the_rest(read_bytes):
    model = random_model(3)
    device, builder = Device(model), EvidenceBuilder(model, "default", False, "")
    data = TEXT + device.hello() + TEXT[:20] + device.status() + TEXT[20:]
    data += b"".join(device.reads(islice(walk(model), 50)))
    for start in range(0, len(data), read_bytes):
        builder.take(0, entries.Received(data[start : start + read_bytes].decode("latin-1")))
    evidence = builder.finish()
    assert [failure.kind for failure in evidence.failures] == ["traceback"]
    assert "before the agent was first heard" in evidence.warnings[0]


def test_an_excuse_hides_only_text():
    assert any('excuse = ["OSError: 5"]' in each for each in follow([CALLBACK, KEY]).warnings)
    model = replace(DOOR, excused=("a.py", "Guru"))
    result = follow([CALLBACK, KEY, PANIC, LEAVE], model=model)
    assert uses_of(result) == (1, 0, 0)
    assert "The model excused 2 crashes on the console." in result.warnings
    for sign in EXCEPTION, Halted(), HANG, RESET:
        assert follow([MAIN, sign], model=model).failures == 1
    assert follow([TASK, EXCEPTION], model=model).failures == 1


def door_with(opens, jams, crash_severity=Severity.MINOR):
    details = {Arc("Shut", "key", "Open"): opens, Arc("Shut", "key", "Jammed"): jams}
    return replace(DOOR, details=details, crash_severity=crash_severity)


@pytest.mark.parametrize("sign", [CALLBACK, EXCEPTION, HANG, TIME_OUT, Halted(), RESET])
def test_a_crash_has_the_worse_of_the_models_severity_and_the_arcs(sign):
    mild = ArcDetails(severity=Severity.MINOR)
    for of_arc, of_crash in permutations(Severity, 2):
        model = door_with(mild, ArcDetails(severity=of_arc), of_crash)
        assert failures_of(drive(sign, model=model))[0][2] == str(max(of_arc, of_crash))
        assert failures_of(follow([sign], model=model))[0][2] == str(of_crash)


@pytest.mark.parametrize(("echoes", "wrong"), [((), False), ((7,), False), ((10,), True)])
def test_responses_before_a_crash_are_wrong_only_if_wrong_for_every_outcome(echoes, wrong):
    model = door_with(*(ArcDetails((Expectation("echo", 0, high),)) for high in (5, 9)))
    result = drive(*(events.Responded(0, "echo", echo) for echo in echoes), HANG, model=model)
    (failure,) = result.failure_details
    assert (failure.kind, "echo" in failure.message) == ("hang", wrong)


def test_the_keys_are_kept_in_toml_and_missed_elsewhere(tmp_path):
    model = parse_model('crash_severity = "minor"\nexcuse = ["a \\"b\\""]\n' + MODEL.read_text())
    assert (model.crash_severity, model.excused) == (Severity.MINOR, ('a "b"',))
    assert parse_model(model_to_toml(model)) == model
    assert model_to_toml(DOOR).splitlines()[4] == "arcs = ["
    model = replace(random_model(2), crash_severity=Severity.MINOR, excused=("a",))
    for name in "m.csv", "m.tml":
        warnings = " ".join(write_model(model, tmp_path / name).warnings)
        assert "crash severity" in warnings
        assert "excuses" in warnings


@pytest.mark.parametrize(
    "line",
    ['excuse = [""]', 'excuse = [" "]', "excuse = [5]", 'excuse = "x"', "crash_severity = 9"],
)
def test_a_bad_key_is_refused_with_its_line(line):
    with pytest.raises(InputError, match=rf"m\.toml\D+2\b.*{line.split()[0]}"):
        parse_model(f"\n{line}\n{MODEL.read_text()}", "m.toml")
