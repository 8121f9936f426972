"""The soak: `holter run` on a bad cable, with resets, disconnects and kills, against the device's
own count. A short one is a test; tests/benchmarks/soak.py runs the long one."""

import random
import signal
import subprocess
import time
from collections import Counter
from pathlib import Path

import holter
from holter.evidence import entries, events
from holter.recording.file import RecordingReader
from holter.sources.agent.receiver import Receiver
from holter_hil import VirtualBoard
from soak.cable import Cable
from support import HOLTER

HERE = Path(__file__).parent
BURST = 100


def soak(folder, event_count, resets, disconnects, kills, seed):
    """Run the soak, and return its figures once they have been checked."""
    generator = random.Random(seed)

    def moments(count):
        return sorted(generator.sample(range(BURST, int(event_count * 0.9)), count))

    options = {"BURST": BURST, "RESETS": " ".join(map(str, moments(resets)))}
    unplug_at, kill_at, out = moments(disconnects), moments(kills), folder / "soak.holter"
    with (
        VirtualBoard(HERE / "main.py", options=options, flash=folder, socket=True) as board,
        Cable(board.port, one_in=1000, seed=seed) as cable,
    ):
        command = [*HOLTER, "run", HERE / "model.csv", "--port", cable.port, "--out", out]
        command += ["--seed", str(seed), "--timeout", "5s"]
        for index, until in enumerate([*kill_at, event_count]):
            until = max(until, _recorded(folder) + 1)
            resume = ["--resume"] if index else []
            with subprocess.Popen([*command, *resume], stdout=subprocess.DEVNULL) as host:
                try:
                    while _recorded(folder) < until or (index == kills and unplug_at):
                        assert host.poll() is None, "the host ended by itself"
                        if unplug_at and _recorded(folder) >= unplug_at[0] and not cable.unplugging:
                            cable.unplug(generator.uniform(0, 0.3))
                            unplug_at.pop(0)
                        time.sleep(0.002)
                finally:
                    host.send_signal(signal.SIGKILL if index < kills else signal.SIGINT)
        # The last step may still be on its way. Finish its use, and one more.
        more = str(holter.analyze(out).uses.total + 2)
        subprocess.run(
            [*command, "--resume", "--uses", more], stdout=subprocess.DEVNULL, check=True
        )
    figures = compare(out, _log(folder))
    assert figures["resets"] == resets
    damaged = sum(damage.count for damage in cable.damage)
    return figures | {"bytes damaged": damaged, "disconnects": cable.unplugged, "kills": kills}


def compare(recording, log):
    """Check the recording against the device's log, and return the figures."""
    _, recorded, _, applied = log[-1]
    # At a reset the ring held `pending` events, so no more responses than that can be missing.
    wiped = {n for what, last, pending, _ in log if what != "step" for n in _tail(last, pending)}
    previous, flagged, missing, transitions = 0, False, [], 0
    for event in _events(recording):
        flagged |= isinstance(event, events.Gap | events.Attached)
        transitions += isinstance(event, events.Transition)
        if isinstance(event, events.Responded):
            assert previous < event.value, f"{event.value} is doubled or out of order"
            assert event.value <= recorded, f"{event.value} was invented"
            assert flagged or event.value == previous + 1, f"a gap after {previous} is not flagged"
            missing += range(previous + 1, event.value)
            previous, flagged = event.value, False
    assert previous == recorded, "the last events are missing"
    assert set(missing) <= wiped, f"lost with no reset: {sorted(set(missing) - wiped)[:10]}"
    stops = Counter(what for what, *_ in log)
    assert stops["step"] - stops["stopped"] <= transitions <= applied

    # A stimulus applied twice, or a link fault held against the device, would be another failure.
    result = holter.analyze(recording)
    kinds = Counter(failure.kind for failure in result.failure_details)
    assert kinds == Counter(reset=stops["reset"]), kinds
    assert result.link.lost_at_device == result.link.lost_on_wire == 0
    return {
        "numbered events": recorded,
        "of those, in the recording once": recorded - len(missing),
        "of those, wiped by a reset and flagged": len(missing),
        "stimuli applied": applied,
        "resets": stops["reset"],
        "failures counted": result.failures,
        "stopped by noise as Ctrl-C": stops["stopped"],
        "corrupt frames": result.link.corrupt_frames,
        "events received again": result.link.repeated_events,
    }


def _tail(last, count):
    return range(last - count + 1, last + 1)


def _events(recording):
    receiver = Receiver()
    reader = RecordingReader(recording)
    for host_ms, entry in reader.entries():
        if isinstance(entry, entries.Received):
            yield from receiver.feed(entry.latin1.encode("latin-1"), host_ms)
        elif isinstance(entry, entries.Connected):
            receiver.connected(entry.baud, host_ms, entry.nonce)
    assert not reader.problems
    yield from receiver.finish()


def _log(folder):
    lines = (folder / "log").read_text().splitlines()
    return [(what, *map(int, numbers)) for what, *numbers in map(str.split, lines)]


def _recorded(folder):
    """Return the number of the device's latest response."""
    try:
        with open(folder / "log", "rb") as file:
            file.seek(max(0, file.seek(0, 2) - 100))
            return int(file.read().split(b"\n")[-2].split()[1])
    except (OSError, IndexError):
        return 0
