"""What is published of protocol version 1 must hold for ever."""

import re

from holter.core.severity import Severity
from holter.evidence import events
from holter.sources.agent import messages
from holter.sources.agent.frames import check, encode_frame
from holter.sources.agent.receiver import Receiver
from support import ROOT

PAGE = (ROOT / "docs" / "protocol.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"^\| `([~!].*?)\\\|` \| ([\d ]+) \|", PAGE, re.MULTILINE)
FRAMES = [text.encode() + b"|" for text, _ in EXAMPLES]


def story(stream):
    receiver = Receiver()
    told = receiver.feed(stream, 0) + receiver.finish()
    assert receiver.health.corrupt_frames == 0
    return [event for event in told if not isinstance(event, events.Idled)]


def test_the_pages_frames_hold_the_pages_numbers():
    assert len(FRAMES) == 9
    for frame, (_, numbers) in zip(FRAMES, EXAMPLES, strict=True):
        assert encode_frame(map(int, numbers.split()), frame[:1]) == frame
    assert f"(CRC 0x29B1) is `{check(b'123456789').decode()}`" in PAGE


def test_the_pages_commands_are_the_hosts():
    assert [frame for frame in FRAMES if frame.startswith(b"!")] == [
        messages.describe(7, 0),
        messages.acknowledge(208, 1),
        messages.apply(209, 1, 1, 1, [-3]),
        messages.acknowledge(209, 4, resend=True),
    ]


def test_the_pages_frames_mean_what_it_says():
    others = {0: "", 1: "", 2: "", 3: "a", 5: "On", 6: "press", 7: "lamp"}
    status, name, *rest = (frame for frame in FRAMES if frame.startswith(b"~"))
    names = [encode_frame((1666, index, *text.encode()), b"~") for index, text in others.items()]
    attached, *told = story(b"".join([status, name, *names, *rest]))
    assert attached.description.states == ("Off", "On")
    assert told == [
        events.Started(4990),
        events.Responded(5200, "lamp", -3),
        events.Transition(5200, "press", "On"),
        events.Handled(5203, 1, 3),
        events.Failed(9000, 17, Severity.CATASTROPHIC, True, False),
    ]


def test_the_capture_reads_as_its_program_says():
    told = story((ROOT / "tests" / "data" / "wire" / "version_1.txt").read_bytes())
    text = b"".join(event.text for event in told if isinstance(event, events.Explained))
    start_ms = told[2].time_ms
    assert start_ms % 2**30 == 2**30 - 100
    names = {"states": ("Off", "Allumé"), "stimuli": ("press",), "responses": ("level",)}
    assert [event for event in told if not isinstance(event, events.Explained)] == [
        events.Console(b"hello"),
        events.Attached(events.Description("lamp-7", "1.0", **names), True),
        events.Started(start_ms),
        events.Responded(start_ms, "level", -70_000),
        events.Transition(start_ms + 150, "press", "Allumé"),
        events.Failed(start_ms + 150, 12, Severity.MARGINAL, False, False),
        *[events.Started(start_ms + 150)] * 7,
        events.Gap(3),
        events.ResetAnnounced(start_ms + 150),
        events.Failed(start_ms + 150, 0, Severity.CRITICAL, True, True),
    ]
    assert text.endswith(b"ZeroDivisionError: divide by zero\n")
