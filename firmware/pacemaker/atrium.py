"""The atrial chamber (AR)."""

from time import ticks_add

from chamber import AV_DELAY_MS, ESCAPE_INTERVAL_MS, Chamber

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ventricle import Ventricle


class Atrium(Chamber):
    """The chamber that is paced in AAI, AAT and AVI."""

    letter = "A"
    pace_response = "atrial_pace"
    sense_response = "atrial_sense"
    refractory_ms = 250
    ventricle: "Ventricle"  # the ventricle links itself

    def pace(self, now: int) -> None:
        super().pace(now)
        if not self.senses:
            self.ventricle.await_conduction(now)

    def inhibit(self, now: int) -> None:
        """The ventricle beat by itself: pace so that its next beat comes at the lower rate."""
        self.escape_timer = ticks_add(now, ESCAPE_INTERVAL_MS - AV_DELAY_MS)
