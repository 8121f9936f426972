"""Streams that would take a real device days, or a fault, to make."""

import pytest

from holter.evidence.events import Attached, Gap, Idled, Responded
from holter.sources.agent.command_sender import CommandSender
from holter.sources.agent.frames import encode_frame
from holter.sources.agent.receiver import Receiver

DAY_MS = 86_400_000


def frame(kind, *numbers, tag=3):
    return encode_frame((tag * 8 + kind, *numbers), b"~")


def status(oldest, held=0, time_ms=0, boot=1, version=1, tag=3):
    fields = (version, boot, 7, 0, oldest % 2**29, held, held, 64, time_ms % 2**30)
    return frame(1, *fields, 4, 0, 0, 0, tag=tag)


def names(tag=3):
    return b"".join(frame(2, index, tag=tag) for index in range(4))


def event(number, time_ms=0, tag=3):
    """A response whose value is its number."""
    return frame(0, number % 2**20, 0x1001, 2 * number, time_ms % 2**30, tag=tag)


def attached(first=0):
    receiver = Receiver()
    receiver.feed(status(first) + names() + event(first), 0)
    return receiver


def told(events):
    """Return responses by their numbers, and gaps."""
    return [getattr(e, "value", e) for e in events if isinstance(e, Responded | Gap)]


@pytest.mark.parametrize("first", [0, 2**20 - 2, 2**29 - 2])
def test_events_come_once_and_in_order_as_their_numbers_wrap(first):
    receiver = attached(first)
    stream = b"".join(event(first + offset) for offset in (2, 3, 0, 1, 2, 4))
    events = receiver.feed(stream + status(first + 5), 10)
    assert told(events) == [first + offset for offset in (1, 2, 3, 4)]
    assert (receiver.health.repeated_events, receiver.health.reboots) == (2, 0)


@pytest.mark.parametrize("number", [500, 2**19 + 9, 2**20 + 1, 2**20 + 9, 5 * 2**20])
def test_a_long_absence_doubles_nothing(number):
    receiver = attached()
    events = receiver.feed(event(number) + status(number, 1) + event(number), DAY_MS)
    assert told(events) == [Gap(number - 1), number]


def test_nor_does_one_that_hid_a_reset():
    receiver, number = attached(), 2**20 + 1
    stream = event(number, tag=8) + status(number, 1, boot=4, tag=8) + event(number, tag=8)
    assert told(receiver.feed(stream + names(tag=8), DAY_MS)) == [Gap(number), number]
    assert receiver.health.reboots == 1


def test_a_new_boot_with_the_same_tag_does_not_lend_events_to_the_old():
    receiver = attached()
    events = receiver.feed(event(1) + status(0, 2, boot=113) + names() + event(0) + event(1), 9000)
    assert isinstance(events[0], Attached)
    assert told(events) == [0, 1]


@pytest.mark.parametrize(("days", "number"), [(8, 1), (8, 100), (40, 100)])
def test_an_event_after_days_of_silence_has_its_true_time(days, number):
    receiver, now_ms = attached(), days * DAY_MS
    stream = event(number, now_ms - 5) + status(number, 1, now_ms)
    *_, responded, idled = receiver.feed(stream, now_ms)
    assert (responded.time_ms, idled) == (now_ms - 5, Idled(now_ms))


def test_a_record_that_was_cut_off_is_a_gap_and_moves_no_clock():
    receiver = attached()
    receiver.feed(event(1, 1000), 0)
    gap, responded = receiver.feed(frame(0, 2, 0, 0, 2**29 + 900) + event(3, 800), 0)
    assert (gap, responded.time_ms) == (Gap(1), 800)


def test_what_is_never_resent_becomes_a_gap():
    receiver = attached()
    assert told(receiver.feed(event(3), 10)) == []
    assert told(receiver.feed(status(0, 4), 16_000)) == [Gap(2), 3]
    assert receiver.health.lost_on_wire == 2


def test_what_a_reset_wiped_is_counted_apart():
    receiver = attached()
    events = receiver.feed(status(0, 4) + status(0, boot=4, tag=8), 10)
    assert told(events) == [Gap(3)]
    assert (receiver.health.lost_in_reset, receiver.health.lost_on_wire) == (3, 0)


def test_nothing_is_taken_from_another_version():
    receiver, failure = Receiver(), frame(0, 0, 0x2001, 0, 0)
    assert receiver.feed(failure + status(0, version=2) + names() + failure, 0) == []
    assert (receiver.finish(), receiver.frames, receiver.unknown_version) == ([], 0, 2)


def test_nothing_is_acknowledged_until_it_is_safe():
    receiver = attached()
    sender = CommandSender(receiver)
    assert sender.due(1.0) == b""
    sender.mark_safe()
    receiver.feed(event(1), 0)
    assert sender.due(1.0) == encode_frame((3 * 8 + 1, 1, 0))


def test_no_order_is_invited_before_there_is_something_to_acknowledge():
    receiver = Receiver()
    sender = CommandSender(receiver)
    receiver.feed(names(), 0)
    sender.mark_safe()
    receiver.feed(status(0), 0)
    assert not sender.ready
    sender.mark_safe()
    assert sender.ready
