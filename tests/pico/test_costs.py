"""The agent's cost on the rp2 port. Counts of instructions do not depend on the computer's load."""

from pico.costs import costs, first_release
from pico.emulator import as_deployed


def test_the_agent_costs_a_fraction_of_the_first_release_and_of_a_csv_line(tmp_path_factory):
    now = costs(tmp_path_factory.mktemp("now"), as_deployed())
    first = costs(tmp_path_factory.mktemp("first"), first_release())
    assert now["idle_poll"].instructions <= first["idle_poll"].instructions / 6
    assert now["idle_poll"].heap_bytes == now["transition"].heap_bytes == 0
    assert first["idle_poll"].heap_bytes > 0
    line = min(now["csv_to_usb"].instructions, now["csv_to_file"].instructions)
    assert now["transition"].instructions <= line / 3
    assert now["start"].instructions <= first["start"].instructions / 2
    assert now["start"].heap_bytes <= 0.8 * first["start"].heap_bytes
