"""The pacemaker: its five components wired together, and the state that they add up to."""

from atrium import Atrium
from chamber import Chamber
from coil_driver import CoilDriver
from communication import CommunicationHandler
from reed_switch import ReedSwitch
from ventricle import Ventricle

TYPE_CHECKING = False
if TYPE_CHECKING:
    from holter_agent import Agent


STATES = ("Idle", "Listening", "Programming", "Off", "AVI.Conducting") + tuple(
    mode + phase
    for mode in ("AAI", "AAT", "VVI", "VVT", "AVI")
    for phase in (".Programmed", ".Alert", ".Refractory")
)


class Controller:
    """The whole pacemaker. Each component's class may be replaced by a faulty one."""

    def __init__(
        self,
        agent: "Agent",
        reed_switch: type[ReedSwitch] = ReedSwitch,
        handler: type[CommunicationHandler] = CommunicationHandler,
        atrium: type[Atrium] = Atrium,
        ventricle: type[Ventricle] = Ventricle,
        coil_driver: type[CoilDriver] = CoilDriver,
    ) -> None:
        self.atrium = atrium(agent)
        self.ventricle = ventricle(agent, self.atrium)
        self.handler = handler(agent, self.atrium, self.ventricle)
        self.reed_switch = reed_switch()
        self.coil_driver = coil_driver(self.reed_switch, self.handler)
        self.powered = True

    def feel_magnet(self, field_gauss: int, now: int) -> None:
        """The chambers rest while the reed switch is closed, and start when it opens."""
        was_closed = self.reed_switch.closed
        self.reed_switch.feel(field_gauss)
        if self.reed_switch.closed:
            self.stop_chambers()
        elif was_closed and self.powered:
            self.atrium.start_cycle(now)
            self.ventricle.start_cycle(now)

    def switch_off(self) -> None:
        self.powered = False
        self.stop_chambers()

    def stop_chambers(self) -> None:
        self.atrium.stop()
        self.ventricle.stop()

    def run_timers(self, now: int) -> None:
        self.atrium.run_timers(now)
        self.ventricle.run_timers(now)

    def next_pace(self) -> int | None:
        return (self.atrium if self.atrium.paces else self.ventricle).escape_timer

    def sensing_chamber(self) -> Chamber:
        return self.atrium if self.atrium.senses else self.ventricle

    def state(self) -> str:
        mode = self.handler.mode
        if not self.powered:
            return "Off"
        if self.reed_switch.closed:
            if mode:
                return mode + ".Programmed"
            return "Programming" if self.handler.interrogated else "Listening"
        if not mode:
            return "Idle"
        if self.ventricle.av_timer is not None:
            return mode + ".Conducting"
        if self.sensing_chamber().refractory_timer is not None:
            return mode + ".Refractory"
        return mode + ".Alert"
