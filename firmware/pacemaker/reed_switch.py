"""The reed switch (RS). A magnet closes it, and only then can the pacemaker be programmed."""


class ReedSwitch:
    """Closed while the field is at least `pull_in_gauss`."""

    pull_in_gauss = 10

    def __init__(self) -> None:
        self.closed = False

    def feel(self, field_gauss: int) -> None:
        self.closed = field_gauss >= self.pull_in_gauss
