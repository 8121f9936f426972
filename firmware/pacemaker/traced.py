"""The pacemaker with marks for `holter risk`. It is imported only if the option TRACE is set.

Each function returns a subclass of a component, sound or faulty, that marks what it does.
"""

from atrium import Atrium
from coil_driver import CoilDriver
from communication import CommunicationHandler
from reed_switch import ReedSwitch
from rig import Rig
from ventricle import Ventricle

from holter_trace import Trace

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_COMPONENTS = ("RS", "CD", "CG", "AR", "VT", "Programmer", "Heart")
_SCENARIOS = ("Programming", "AAI", "AAT", "VVI", "VVT", "AVI")
_STATES = ("Open", "Closed", "Idle", "Receiving", "Blank", "Programmed")
_PHASES = ("Resting", "Alert", "Refractory", "Conducting")
_TRIGGERS = ("field", "bit", "good", "bad", "start", "stop", "timer", "beat", "pace")


class TracedRig(Rig):
    """A rig whose components mark their transitions and messages."""

    responses = Rig.responses + _COMPONENTS + _SCENARIOS + _STATES + _PHASES + _TRIGGERS
    capacity = 1024
    traced = False

    def restart(self) -> None:
        if not self.traced:
            self.traced = True
            trace, part = Trace(self.agent), self.parts.get
            self.parts = {
                "reed_switch": _reed_switch(part("reed_switch", ReedSwitch), trace),
                "coil_driver": _coil_driver(trace),
                "handler": _handler(part("handler", CommunicationHandler), trace),
                "atrium": _chamber(part("atrium", Atrium), "AR", trace),
                "ventricle": _chamber(part("ventricle", Ventricle), "VT", trace),
            }
        super().restart()


def _reed_switch(base: "Any", trace: Trace) -> type:
    class Traced(base):  # type: ignore[misc]
        def state(self) -> str:
            return "Closed" if self.closed else "Open"

        def feel(self, field_gauss: int) -> None:
            trace.message("Programmer", "RS")
            before = self.state()
            super().feel(field_gauss)
            trace.transition("RS", before, "field", self.state())
            if self.state() != before:
                for receiver in ("CD", "AR", "VT"):
                    trace.message("RS", receiver)

    return Traced


def _coil_driver(trace: Trace) -> type:
    class Traced(CoilDriver):
        def state(self) -> str:
            return "Receiving" if self.bit_count else "Idle"

        def pulse(self, bit: int) -> None:
            trace.message("Programmer", "CD")
            before = self.state()
            super().pulse(bit)
            trace.transition("CD", before, "bit", self.state())

    return Traced


def _handler(base: "Any", trace: Trace) -> type:
    class Traced(base):  # type: ignore[misc]
        def state(self) -> str:
            return "Programmed" if self.mode else "Blank"

        def receive(self, byte: int) -> None:
            trace.message("CD", "CG")
            before, self.outcome = self.state(), "bad"
            super().receive(byte)
            trace.transition("CG", before, self.outcome, self.state())
            trace.message("CG", "Programmer")

        def acknowledge(self, code: int) -> None:
            self.outcome = "good"
            trace.scenario(self.mode or "Programming")
            if self.decode(code) == self.mode:
                trace.message("CG", "AR")
                trace.message("CG", "VT")
            super().acknowledge(code)

    return Traced


def _phase(chamber: "Any") -> str:
    if not chamber.running:
        return "Resting"
    if getattr(chamber, "av_timer", None) is not None:
        return "Conducting"
    return "Alert" if chamber.refractory_timer is None else "Refractory"


def _chamber(base: "Any", name: str, trace: Trace) -> type:
    class Traced(base):  # type: ignore[misc]
        marked = "Resting"
        running = False

        def mark(self, trigger: str, even_if_unchanged: bool = False) -> None:
            state = _phase(self)
            if even_if_unchanged or state != self.marked:
                trace.transition(name, self.marked, trigger, state)
                self.marked = state

        def start_cycle(self, now: int) -> None:
            super().start_cycle(now)
            if not self.running:
                self.running = self.paces or self.senses
                self.mark("start")

        def stop(self) -> None:
            super().stop()
            self.running = False
            self.mark("stop")

        def run_timers(self, now: int) -> None:
            super().run_timers(now)
            self.mark("timer")

        def hear_beat(self, now: int) -> None:
            super().hear_beat(now)
            self.mark("beat", self.running)

        def pace(self, now: int) -> None:
            self.mark("timer")  # the refractory period may have ended in this same call
            super().pace(now)
            self.mark("pace", True)

        def await_conduction(self, now: int) -> None:
            super().await_conduction(now)
            self.mark("pace")

    return _chamber_messages(Traced, name, trace)


def _chamber_messages(base: "Any", name: str, trace: Trace) -> type:
    class Traced(base):  # type: ignore[misc]
        def hear_beat(self, now: int) -> None:
            trace.message("Heart", name)
            super().hear_beat(now)

        def send_pulse(self) -> None:
            trace.message(name, "Heart")
            super().send_pulse()

        def await_conduction(self, now: int) -> None:
            trace.message("AR", "VT")
            super().await_conduction(now)

        def inhibit(self, now: int) -> None:
            trace.message("VT", "AR")
            super().inhibit(now)

    return Traced
