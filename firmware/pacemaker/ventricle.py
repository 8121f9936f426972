"""The ventricular chamber (VT). In AVI it senses on behalf of the atrium."""

from time import ticks_add

from atrium import Atrium
from chamber import AV_DELAY_MS, Chamber, has_ended

TYPE_CHECKING = False
if TYPE_CHECKING:
    from holter_agent import Agent


class Ventricle(Chamber):
    """The chamber that is paced in VVI and VVT, and sensed in AVI too."""

    letter = "V"
    pace_response = "ventricular_pace"
    sense_response = "ventricular_sense"
    refractory_ms = 320

    def __init__(self, agent: "Agent", atrium: Atrium) -> None:
        super().__init__(agent)
        self.atrium = atrium
        atrium.ventricle = self

    def stop(self) -> None:
        super().stop()
        self.av_timer: int | None = None

    def run_timers(self, now: int) -> None:
        super().run_timers(now)
        if has_ended(self.av_timer, now):
            self.av_timer = None

    def await_conduction(self, now: int) -> None:
        """The atrium was paced: a beat within the AV delay is the answer to that pace."""
        self.av_timer = ticks_add(now, AV_DELAY_MS)
        self.start_cycle(now)

    def sense(self, now: int) -> None:
        super().sense(now)
        if self.av_timer is not None:
            self.av_timer = None
        elif not self.paces:
            self.atrium.inhibit(now)
