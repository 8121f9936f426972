"""Seeded tables of steps, saved in many ways, with every kind of trouble now and then."""

import random
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path

from holter.model.read import read_model
from holter.model.usage import Arc, UsageModel

DATA = Path(__file__).parent.parent / "data"
EPOCH = datetime(1970, 1, 1)
LONG = "a state with a name that is longer than a few words"
ROUND = (
    Arc("None", "NA", "Prüfung"),
    Arc("None", "007", "None"),
    Arc("Prüfung", "wait", "Prüfung"),
    Arc("Prüfung", "a, b; c", f"{LONG} 1"),
    Arc("Prüfung", "a, b; c", f"{LONG} 2"),
    Arc(f"{LONG} 1", "#7", "None"),
    Arc(f"{LONG} 2", "null", "Prüfung"),
    Arc(f"{LONG} 2", "#7", "None"),
)
# Each gives the cells of a moment, by heading.
CLOCKS = (
    lambda t: {},
    lambda t: {},
    lambda t: {"time": t.isoformat()},
    lambda t: {"timestamp": t.isoformat(" ", "milliseconds") + "+01:30"},
    lambda t: {"time": f"{t:%Y-%m-%dT%H:%M:%SZ}"},
    lambda t: {"date": f"{t:%d.%m.%Y %H:%M}"},
    lambda t: {"date": f"{t:%Y-%m-%d}"},
    lambda t: {"date": f"{t:%d/%m/%Y}", "time": f"{t.hour}:{t:%M:%S,%f}"},
    lambda t: {"time": f"{t.month}/{t.day}/{t:%Y %I:%M:%S %p}"},
    lambda t: {"time": f"{t:%a %b %d %H:%M:%S %Y}"},
    lambda t: {"time": f"{(t - EPOCH) // timedelta(hours=1)}:{t:%M:%S}"},
    lambda t: {"time": repr((t - EPOCH).total_seconds() / 7)},
    lambda t: {"time (s)": f"{(t - datetime(2024, 1, 1)).total_seconds() / 1e3:.3f}"},
    lambda t: {"time": f"{(t - EPOCH).total_seconds():.2f}".replace(".", ",")},
    lambda t: {"time_ms": str((t - EPOCH) // timedelta(milliseconds=1))},
)
# Cells that a row may have in place of its own. The grave ones stop most tables.
ODD_CELLS = {
    "result": ("fail", "FAILED", "nok", "OK", "pass\xa0", "f a i l"),
    "severity": ("minor", "catastrophic"),
    "note": ('say "hi"', "two\nlines", "x" * 300, "not catastrophic", "a,b;c|d\te"),
    "check": ("-", "pass"),
    "class": ("", "normal"),
    "time": ("",),
}
GRAVE_CELLS = {
    "result": ("", "fatal", "todo", "0", "passs", "-", "pass" + " " * 300 + "not"),
    "use": ("", "1", "2"),
    "from": ("", "Nowhere", "Done"),
    "stimulus": ("", "waitt"),
    "note": ("Catastrophic", "\n" + ",;|\t" * 20, "x" * 140_000),
    "check": ("failed",),
    "class": ("huge",),
    "origin": ("chosen", "guessed"),
    "time": ("soon", "12", "1,5", "1.234", "2024-02-30T10:00:00", "2024-03-01T10:61:00", "9" * 12),
}
ODD_LINES = (
    "",
    "{blanks}",
    "# a comment",
    "# a comment{blanks}",
    "{header}",
    " ",
    "{line}{blanks}",
)
GRAVE_LINES = (
    '"{line}',
    '{line}"',
    "{line}{blanks}x",
    "{line}\n{line}",
    '{cut}"\n{line}\n"',
    "{cut}",
)


@cache
def models():
    return (
        read_model(DATA / "examples" / "model_v1.toml"),  # with classes of data
        read_model(DATA / "keypad.toml"),  # with a variable
        UsageModel("round", "None", ROUND, {"default": (0.5, 0.5, 0.4, 0.3, 0.3, 1, 0.5, 0.5)}),
    )


class RandomTable:
    def __init__(self, seed):
        self.chance = chance = random.Random(seed)
        self.model = chance.choice(models())
        self.odd_share = chance.choice((0, 0.003, 0.01, 0.03))
        self.grave_share = chance.choice((0, 0, 0, 0.002))
        self.clock = CLOCKS[seed % len(CLOCKS)]
        self.now = datetime(2024, chance.choice((1, 2)), chance.choice((11, 12, 28)), 11, 50)
        self.rounds = 1 if self.model.ends else chance.choice((1, 1, 2, 50))
        self.devices = chance.choice((["A"], ["A", "a", "Bench 2"]))
        self.uses_at_once = chance.choice((1, 2, 4, 12))
        optional = ("build", "severity", "class", "origin", "note", "check", "rig")
        self.header = ["use", "from", "stimulus", "to", "result", *self.clock(self.now)]
        self.header += ["device"] * (len(self.devices) > 1)
        self.header += [name for name in optional if chance.random() < 0.4]
        chance.shuffle(self.header)
        self.columns = {"result": "Ergebnis"} if chance.random() < 0.2 else {}
        filters = [("device", ["a"]), ("rig", ["left"])] * 3 + [("rig", ["left", "lift"])]
        self.where = dict(f for f in filters if f[0] in self.header and chance.random() < 0.07)

    def write(self, path, use_count=80):
        chance = self.chance
        self.delimiter, self.quoting = (
            chance.choice(",,;\t|"),
            chance.choice(("", "", "all", "pad")),
        )
        header = self._line(self.columns.get(name, name) for name in self.header)
        rows = [
            self._line(row.get(name, "") for name in self.header) for row in self._rows(use_count)
        ]
        lines = ["Bench log"] * chance.randrange(2) + [header]
        for line in rows * (2 if chance.random() < 0.06 else 1):
            if form := self._trouble(ODD_LINES, GRAVE_LINES):
                blanks, cut = self.delimiter * (len(self.header) - 1), line[: len(line) // 2]
                lines.append(form.format(line=line, header=header, blanks=blanks, cut=cut))
            if form is None or not ("{line}" in form or "{cut}" in form):
                lines += [""] * (form == "") + [line]
        text = "\n".join(lines) + chance.choice(("", "\n"))
        encoding = chance.choice(("utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"))
        path.write_text(text, encoding, newline=chance.choice(("\n", "\r\n", "\r")))
        return path

    def _trouble(self, odd, grave):
        if odd and self.chance.random() < self.odd_share:
            return self.chance.choice(odd)
        if grave and self.chance.random() < self.grave_share / 3:
            return self.chance.choice(grave)
        return None

    def _line(self, cells):
        def written(cell):
            if self.quoting == "all" or {self.delimiter, '"', "\n"} & set(cell):
                return '"' + cell.replace('"', '""') + '"'
            return f" {cell} " if self.quoting == "pad" else cell

        return self.delimiter.join(map(written, cells))

    def _rows(self, use_count):
        chance, waiting = self.chance, []
        for number in range(use_count):
            waiting.append(self._use(number))
            while waiting and (number == use_count - 1 or len(waiting) >= self.uses_at_once):
                rows = chance.choice(waiting)
                yield self._timed_and_troubled(rows.pop(0))
                waiting = [rows for rows in waiting if rows]

    def _use(self, number):
        chance, model = self.chance, self.model
        label = 1 + number // self.rounds
        shared = {"use": str(label), "device": self.devices[label // 3 % len(self.devices)]}
        shared |= {"build": f"1.{number // 60}", "rig": chance.choice(("left", "LEFT", "right"))}
        shared |= {"origin": "chosen" if label % 7 == 0 else "drawn", "check": "ok"}
        rows, state, is_timed = [], model.start, chance.random() > 0.05
        while not (rows and state in model.use_ends):
            arc = chance.choice([arc for arc in model.arcs if arc.source == state])
            written = arc if chance.random() < 0.1 else model.shown_arc(arc)
            row = dict(zip(("from", "stimulus", "to"), written, strict=True), result="pass")
            if model.data_name(state, arc.stimulus):
                row["class"] = chance.choice(("normal", "empty"))
            rows.append(shared | row | {"is_timed": is_timed})
            state = arc.target
        if chance.random() < 5 * self.odd_share:
            place = chance.randrange(len(rows))
            wrong = chance.choice([each for each in model.states if each not in model.use_ends])
            change = chance.choice(({"result": "fatal"}, {"result": "fail"}, {"to": wrong}))
            rows[place] |= change
            for row in rows[place + 1 :] if change == {"result": "fatal"} else ():
                row["result"] = "todo"
        return [row for row in rows if not self._trouble(["lost"], ())] or rows

    def _timed_and_troubled(self, row):
        leap_s = self._trouble((90_000, 4e6, 4e7), (-5000,))
        self.now += timedelta(
            seconds=leap_s or self.chance.choice((0, 1, 400)) * self.chance.random()
        )
        row |= self.clock(self.now) if row["is_timed"] else {}
        for name in self.header if row["result"] == "pass" else ():
            if (cell := self._trouble(ODD_CELLS.get(name), GRAVE_CELLS.get(name))) is not None:
                row[name] = cell
        if "origin" not in self.header and row["result"] == "pass" and self.chance.random() < 0.1:
            row["result"] = ""
        return row
