"""How full the link is, and the warning before it overflows."""

import pytest

from door import MODEL
from holter import read_model
from holter.assess.figures import assess
from holter.assess.wording import link_health
from holter.evidence.evidence import Evidence
from holter.evidence.link_health import LinkHealth
from holter.sources.agent.receiver import Receiver


def warnings_of(health):
    return " ".join(assess(Evidence(read_model(MODEL), link=health), quick=True).warnings)


# 115200 baud carries 11,520 bytes a second. More than that shows that the baud rate is a fiction.
@pytest.mark.parametrize(("bytes_per_s", "load"), [(5760, 0.5), (10_368, 0.9), (57_600, 0)])
def test_the_lines_load_is_a_share_of_its_baud_rate(bytes_per_s, load):
    receiver = Receiver()
    receiver.connected(115200, 0)
    for host_ms in range(0, 5000, 125):
        receiver.feed(b"x" * (bytes_per_s // 8), host_ms)
    assert receiver.health.peak_line_load == pytest.approx(load)
    assert ("line has been nearly full" in warnings_of(receiver.health)) == (load == 0.9)


def test_a_ring_that_is_nearly_full_gets_a_warning_before_anything_is_lost():
    assert "ring" in warnings_of(LinkHealth(peak_ring_load=0.85))
    assert not warnings_of(LinkHealth(peak_ring_load=0.5))


def test_loss_is_reported_by_where_it_happened():
    text = link_health(LinkHealth(lost_at_device=3, lost_on_wire=4, peak_line_load=0.25))
    assert "7 lost (3 at the device, 4 on the wire)" in text
    assert "line up to 25% full" in text
