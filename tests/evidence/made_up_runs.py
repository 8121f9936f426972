"""The entries of a made-up recording: mostly plain, with every kind of oddity here and there."""

import random

from holter.evidence import entries
from holter.sources.agent import naming
from holter.sources.agent.frames import encode_frame, zigzag

PERIOD_MS = 1 << 30
RESPONSES = ("lamp", "level", "other")
TRACEBACK = b'Traceback (most recent call last):\r\n  File "m.py", line 3\r\nOSError: 5\r\n'
ODD_RECORDS = [
    (naming.FAILURE | 2, 2),
    (naming.FAILURE | 5, 2),  # fatal
    (naming.FAILURE | 13, 2),  # an exception
    (naming.FAILURE | 18, 2),  # kept while others were dropped
    (naming.RESTART, 0),
    (naming.LOST, 4),
    (naming.PLANNED_RESET, 0),
    (naming.INTERRUPTED, 6),
    (naming.HEAP, 2000),
    (naming.DONE, zigzag(500 << 6)),
    (naming.MARKS.start + 0x2001, 0),
    (naming.NOTICE + 99, 0),
    (0, 0),
    (1, 1),
    (2, 2),
    (1, 99),
    (99, 1),
    (naming.RESPONSE + 1, zigzag(7)),
    (naming.RESPONSE + 2, zigzag(-1)),
    (naming.RESPONSE + 3, 1 << 70),
    (naming.RESPONSE + 9, 2),
    (naming.FLOAT_RESPONSES.start + 2, 0),  # not a number
    (naming.FLOAT_RESPONSES.start + 2, zigzag(100001 * 1024 + 512 - 4)),
    (1 << 20, 0),
]
ODD_ENTRIES = [
    entries.Found("oracle", "wrong", 2, False),
    entries.Found("hang", "silent", 2, True),
    entries.Trouble("lost", True),
    entries.Disconnected("gone"),
    entries.Connected(None, 115200),
    entries.Opened("1", "port"),
    entries.Resetting("Ctrl-C"),
    entries.StepEnded(),
    entries.UseEnded(),
    entries.Waiting("", [], None, 10),
]

# Where a run can be odd. Some places come up seldom, and so need a greater chance.
ODDITIES = dict.fromkeys(("origin", "heap", "home", "status", "slow", "response last"), 0.15)
ODDITIES |= dict.fromkeys(("cut", "early", "late", "no response", "value", "boot"), 0.03)
ODDITIES |= dict.fromkeys(("silence", "stimulus", "took for", "record", "frame"), 0.03)
ODDITIES |= dict.fromkeys(("clock", "pause", "entry", "no entry"), 0.01)


class MadeUpRun:
    def __init__(self, model, driven, seed, steps, oddities):
        self.model, self.driven, self.random = model, driven, random.Random(seed)
        choice = self.random.choice
        self.chances = {name: ODDITIES[name] / len(oddities) for name in oddities}
        self.batch_size, self.read_bytes = choice((1, 5, 32)), choice((7, 300, 5000))
        self.traits, self.way_home = choice(("", "s")), choice(("transition", "restart", "any"))
        self.states = [*dict.fromkeys(map(model.shown, model.states))]
        self.stimuli = [*dict.fromkeys(arc.stimulus for arc in model.arcs), "home"]
        self.entries = [(0, entries.Connected(None, 115200))]
        self.host_ms = self.boots = self.uses = 0
        self.records, self.unread = [], b""
        self.boot()
        while steps > 0:
            steps -= self.use()
        self.deliver()

    def _is_odd(self, name):
        assert name in ODDITIES
        return self.uses > 1 and self.random.random() < self.chances.get(name, 0)

    def boot(self, time_ms=None, cause=""):
        self.boots += 1
        self.tag = 2 * (self.boots % 20) + self.random.randrange(2)
        self.time_ms = time_ms or self.random.choice((0, PERIOD_MS - 20_000))
        self.sent = self.status_ms = self.dropped = 0
        self.records = []
        self._status()
        names = ["device", "build", cause, self.traits, *self.states, *self.stimuli, *RESPONSES]
        for index, name in enumerate(names):
            self._frame(2, index, *name.encode())
        self._record(naming.BOOT, 0)

    def use(self):
        model, state, steps = self.model, self.model.start, 0
        self.uses += 1
        self._note(entries.UseBegan(self.uses, "chosen" if self._is_odd("origin") else "drawn"))
        while not (steps and state in model.use_ends) and not self._is_odd("cut"):
            arcs = [arc for outcomes in model.outcomes[state].values() for arc in outcomes]
            weights = [model.probabilities()[model.arc_index[arc]] for arc in arcs]
            (arc,) = self.random.choices(arcs, weights)
            self._step(arc, model.details_of(arc))
            state, steps = arc.target, steps + 1
        ways = ("transition", "restart", "at once", "both")
        way = self.random.choice(ways) if self.way_home == "any" else self.way_home
        self._pass(self.random.randrange(30))
        if self._is_odd("home"):
            self._transition("home", self.random.choice(model.states))
        elif model.ends and way in ("transition", "both"):
            self._transition("home", model.start)
        if (model.ends or self.driven) and way in ("restart", "both"):
            self._record(naming.RESTART, 0)
        if self._is_odd("heap"):
            self._record(naming.HEAP, zigzag(9000 - self.uses))
        self._note(entries.UseEnded())
        return steps

    def end_with_status(self):
        self._status(unacknowledged=1)
        self.deliver()

    def _step(self, arc, details):
        draw = self.random.randrange
        data = [draw(-500, 500) for _ in range(draw(3))]
        applied = self.random.choice(self.stimuli) if self._is_odd("took for") else arc.stimulus
        about = (applied, data, self.random.choice((None, "small", "large")))
        if not draw(4):
            self._note(entries.Waiting(*about, draw(300)))
        self._note(entries.Stimulated(*about))
        low_ms, high_ms = details.after or (0, 15)
        took_ms = draw(low_ms, high_ms + 1) + self._is_odd("late") * draw(100)
        self._pass(0 if self._is_odd("early") else took_ms)
        comes_last = self._is_odd("response last")
        for expected in () if comes_last else details.expect:
            if not self._is_odd("no response"):
                self._respond(expected)
        if not draw(5):
            self._record(naming.RESPONSE + 3, zigzag(draw(-9, 9)))
        if details.silent == self._is_odd("silence"):
            stimulus = self.stimuli[0] if self._is_odd("stimulus") else arc.stimulus
            self._transition(stimulus, arc.target)
        for expected in details.expect if comes_last else ():
            self._respond(expected)
        if self.driven:
            self._pass(draw(3))
            self._record(
                naming.DONE, zigzag((draw(5) + 30 * self._is_odd("slow")) << 6 | self.uses % 50)
            )
        self._note(entries.StepEnded())

    def _respond(self, expected):
        number = RESPONSES.index(expected.response) + 1
        value = min(self.random.choice((expected.low, expected.high)) or 0, 1000)
        value += self._is_odd("value") - self._is_odd("value")
        if isinstance(value, float):
            tenths = round(10 * value) * 1024 + 512 - 1
            self._record(naming.FLOAT_RESPONSES.start + number, zigzag(tenths))
        else:
            self._record(naming.RESPONSE + number, zigzag(value))

    def _transition(self, stimulus, state):
        shown = self.model.shown(state)
        self._record(self.stimuli.index(stimulus) + 1, self.states.index(shown) + 1)

    def _pass(self, duration_ms):
        self.time_ms += duration_ms
        self.host_ms += duration_ms
        if self.host_ms - self.status_ms > 250:
            if self.random.randrange(3):
                self._send()
            self._status()

    def _record(self, code, number):
        if self._is_odd("record"):
            self.records.append((*self.random.choice(ODD_RECORDS), self.time_ms))
            self.dropped += 2 * (self.records[-1][0] == naming.LOST)
        time_ms = self.time_ms - self._is_odd("clock") * self.random.choice(
            (1, 5000, -PERIOD_MS // 3)
        )
        self.records.append((code, number, time_ms))
        if len(self.records) >= self.batch_size:
            self._send()

    def _send(self):
        numbers, before_ms = [], 0
        for code, number, time_ms in self.records:
            numbers += [code, number, (time_ms - before_ms) % PERIOD_MS]
            before_ms = time_ms
        first, self.sent, self.records = self.sent, self.sent + len(self.records), []
        if numbers:
            self._frame(0, first, *numbers)

    def _status(self, unacknowledged=None):
        self.status_ms = self.host_ms
        sent = min(self.sent, unacknowledged or self.random.randrange(9))
        ring = (self.sent - sent, sent, sent + len(self.records), 64)
        ticks_ms = self.time_ms if self.time_ms >> 60 else self.time_ms % PERIOD_MS
        sizes = (4, len(self.states), len(self.stimuli), len(RESPONSES))
        numbers = [1, self.boots, 0, 0, *ring, ticks_ms, *sizes, self.dropped]
        if self._is_odd("status"):
            numbers[self.random.randrange(1, 14)] += self.random.choice((1, 60, PERIOD_MS // 3))
        self._frame(1, *numbers)

    def _frame(self, kind, *numbers):
        frame = encode_frame([8 * self.tag + kind, *numbers], b"~")
        if self._is_odd("frame"):
            damaged = frame[:3] + bytes([frame[3] ^ 1]) + frame[4:]
            odd = (b"", frame * 2, damaged, frame[:-1], b"hot\r\n" + frame, TRACEBACK + frame)
            frame = self.random.choice(odd)
        self.unread += frame
        if len(self.unread) >= self.read_bytes:
            self._read(self.random.randrange(len(self.unread)) + 1)

    def _read(self, count):
        self.host_ms += self._is_odd("pause") * self.random.choice((6000, 12_000))
        self.entries.append((self.host_ms, entries.Received(self.unread[:count].decode("latin-1"))))
        self.unread = self.unread[count:]

    def deliver(self):
        self._send()
        if self.unread:
            self._read(len(self.unread))

    def _note(self, entry):
        if self._is_odd("boot") and not self.random.randrange(10):
            self.boot()
        if self._is_odd("entry"):
            odd = self.random.choice(ODD_ENTRIES if self.driven else ODD_ENTRIES[1:6])
            self.entries.append((self.host_ms, odd))
        if self.driven and not self._is_odd("no entry"):
            self.deliver()
            self.entries.append((self.host_ms, entry))
