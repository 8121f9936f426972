"""The bugs that can be switched on in the pacemaker's firmware."""

FAULTS: dict[str, str] = {
    "missed-pace": "in VVI, a beat in the refractory period swallows the next pace",
    "short-refractory": "the ventricle is refractory for 250 ms instead of 320 ms",
    "wrong-command": "the command for AAT is passed on as AAI",
    "ignored-magnet": "a weak magnet does not close the reed switch",
    "exception": "a well-formed byte with an unknown command raises KeyError",
    "hang": "in AVI, a beat within 40 ms of an atrial pace waits for ever",
    "reset": "in VVT, a pace close to the upper rate browns the board out",
    "flaky": "an acknowledgement is garbled at random, at a given rate per use (default 0.02)",
    "leak": "each session with the programmer leaves a log of 4 KB on the heap",
}
