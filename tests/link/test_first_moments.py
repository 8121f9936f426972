"""Frames left over from an earlier boot are no reset; a reset just after we attach is one."""

import pytest

from holter.sources.agent.command_sender import CommandSender
from holter.sources.agent.frames import encode_frame
from holter.sources.agent.messages import describe
from holter.sources.agent.receiver import Receiver


def status(tag, boot):
    return encode_frame([tag * 8 + 1, 1, boot, 0, 0, 0, 0, 0, 64, 0, 4, 0, 0, 0], b"~")


@pytest.mark.parametrize(("claimed", "reboots"), [(False, 0), (True, 1)])
def test_a_boot_that_took_our_claim_was_not_stale(claimed, reboots):
    receiver = Receiver()
    receiver.connected(None, 0, nonce=7)
    receiver.feed(status(2, boot=1) + status(2 + claimed, boot=1) + status(4, boot=2), 10)
    assert receiver.health.reboots == reboots


def test_names_that_come_unasked_do_not_put_off_the_first_question():
    receiver = Receiver()
    sender = CommandSender(receiver)
    sender.connected(7)
    receiver.feed(status(2, boot=1) + encode_frame([2 * 8 + 2, 0, 100], b"~"), 0)
    assert describe(7, 1) in sender.due(100.0)
