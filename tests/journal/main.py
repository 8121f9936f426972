"""Field firmware: it makes USES uses of the door at each boot, an hour apart, and then ENDS."""

import machine
import options

from holter_agent import MINOR
from holter_journal import JournalAgent

now_ms = 0
agent = JournalAgent(
    device="field-1",
    build=options.BUILD,
    states=("Shut", "Open", "Gone"),
    stimuli=("key", "leave"),
    clock=lambda: now_ms,
    simulated=True,
    journal_bytes=options.JOURNAL_BYTES,
)
with agent:
    first_boot = machine.reset_cause() == machine.PWRON_RESET
    for number in range(1, options.USES + 1 if first_boot else 0):
        now_ms += 3_600_000
        agent.transition("key", "Open")
        if number % 10 == 0:
            agent.failure(3, MINOR)
        agent.transition("leave", "Gone")
        agent.restart()
        agent.poll()
    agent.flush()
    if first_boot and options.ENDS == "announced-reset":
        agent.announce_reset()
    if first_boot and options.ENDS.endswith("reset"):
        machine.reset()
    open("done", "w").close()
    if options.ENDS == "exception":
        raise ValueError("no bolt")
    while True:
        agent.poll(20)
