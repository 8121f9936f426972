"""What the MicroPython agent takes of the line. tests/conformance has the rest of the link."""

import pytest

from support import ROOT


@pytest.mark.parametrize(
    ("case", "name_count", "apart_ms"),
    [("56 ms", 55, 55), ("57 s", 55, 57_000), ("days", 4094, 2**26)],
)
def test_the_byte_budget_is_as_documented(device, case, name_count, apart_ms):
    device.run(f"""
import holter_agent
holter_agent._boot_number = lambda: 111
names = [str(n) for n in range({name_count})]
now_ms = 2**30 - 1
agent = Agent(uart, states=names, stimuli=names, clock=lambda: now_ms)
agent._names_sent = 10_000
agent._next = agent._oldest = 2**20 - 100
agent._codes[0] = 0
agent._host_timeout = 10
agent.poll()
""")
    sizes = []
    device.listen_only = True
    for count in 1, 31:
        device.host.wire = b""
        device.run(f"""
for n in range({count}):
    now_ms = 2**30 - 1 + n * {apart_ms}
    agent.transition(names[-1], names[-1])
agent.poll()
""")
        sizes.append(len(device.host.wire) / count)
    page = (ROOT / "docs" / "protocol.md").read_text(encoding="utf-8")
    assert f"{case} apart | {sizes[0]:g} | {sizes[1]:.1f} |" in page
    assert name_count > 55 or (sizes[0] <= 20 and sizes[1] <= 6)
