"""The packer refuses an agent that it no longer understands. No board is needed."""

import re

import pytest

from holter_hil.deploying.microbit_pack import repack_agent
from support import ROOT


def sources_with(old="", new=""):
    paths = (ROOT / "firmware").glob("holter_*.py")
    sources = {path.name: path.read_text(encoding="utf-8") for path in paths}
    assert any(old in text for text in sources.values())
    return {name: text.replace(old, new) for name, text in sources.items()}


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("_default_link", "_stdio", "never calls _default_link"),
        ("_reset_cause", "_cause", "never calls _reset_cause"),
        ("_wait_for_input", "_wait", "never calls _wait_for_input"),
        ("_BATCH_EVENTS", "_BATCH", "does not define _BATCH_EVENTS"),
        ("_mark_loss", "_mark", "does not define _mark_loss"),
        ("_polled_ms", "_poll_ms", "what __exit__ uses: _polled_ms"),
        ("_numbered", "_numbers", "what Agent uses: _numbered"),
        ("class Ring:", "class Buffer:", "_init_Ring"),
        ("_boot_number()", "_boot_number() + _device_id()", "uses: _device_id"),
        ("self.flush(timeout_ms)", "self.flush(1)", "announce_reset does not end with"),
        ("self._periods = 0", "self._periods = ticks_ms()", "self._periods = ticks_ms()"),
        ("_CLAIMED", "_STATUS_PERIOD_MS", "_STATUS_PERIOD_MS has two definitions"),
    ],
)
def test_a_change_that_the_packer_cannot_follow_is_refused(old, new, complaint):
    with pytest.raises(RuntimeError, match=re.escape(complaint)):
        repack_agent(sources_with(old, new))


@pytest.mark.parametrize(
    ("old", "new"),
    [("_wait_for_input(wait_ms)", "_wait_for_input(wait_ms=wait_ms)"), ("_TAGS", "_TAG_COUNT")],
)
def test_the_wording_of_a_call_or_the_name_of_a_constant_does_not_matter(old, new):
    assert repack_agent(sources_with(old, new)) == repack_agent(sources_with())
