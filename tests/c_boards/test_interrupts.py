"""Recording from a timer's interrupt on QEMU's Cortex-M0, while the main loop records and polls."""

import holter
from holter.evidence import entries
from holter.evidence.events import Responded
from holter.recording.file import RecordingReader
from holter.sources.agent.receiver import Receiver

from .toolchains import CORTEX_M, build_for_cortex_m, qemu_port

COUNT = 1000
# Counting instructions lets QEMU interrupt at any of them, and not only at a branch.
AT_ANY_INSTRUCTION = ["-icount", "shift=4"]
ALL_IN_ORDER = {name: list(range(1, COUNT + 1)) for name in ("loop", "interrupt")}


def record(folder, *flags):
    sources = [CORTEX_M / "interrupts.c", f"-DCOUNT={COUNT}", *flags]
    port = qemu_port(build_for_cortex_m(folder / "interrupts.elf", *sources), *AT_ANY_INSTRUCTION)
    (folder / "model.csv").write_text("from,stimulus,to\nCounting,finish,Done\n")
    out = folder / "interrupts.holter"
    result = holter.monitor(folder / "model.csv", port, out, uses=1, duration_s=60)
    return result, responses_in(out)


def responses_in(recording):
    receiver = Receiver()
    values = {}
    for host_ms, entry in RecordingReader(recording).entries():
        if isinstance(entry, entries.Connected):
            receiver.connected(entry.baud, host_ms, entry.nonce)
        elif isinstance(entry, entries.Received):
            for event in receiver.feed(entry.latin1.encode("latin-1"), host_ms):
                if isinstance(event, Responded):
                    values.setdefault(event.name, []).append(event.value)
    return values


def test_every_event_of_both_arrives_once_and_in_order(tmp_path):
    result, values = record(tmp_path)
    assert values == ALL_IN_ORDER
    assert (result.uses.total, result.failures) == (1, 0)
    assert (result.link.lost, result.link.corrupt_frames) == (0, 0)


def test_the_same_firmware_loses_events_without_its_critical_section(tmp_path):
    """So the interrupts do come where they can do harm."""
    _, values = record(tmp_path, "-DNO_CRITICAL_SECTION")
    assert values.keys() == ALL_IN_ORDER.keys()
    assert values != ALL_IN_ORDER
