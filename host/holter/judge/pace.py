"""How much to try as arrays, so that evidence in which little is plain costs little more for it."""

_MOST_SINGLY = 256


class Pace:
    """Reaches further after each success, and waits longer after each poor attempt."""

    def __init__(self, worthwhile: int, furthest: int) -> None:
        self.worthwhile = worthwhile  # the least that is quicker as arrays
        self.reach = 16 * worthwhile  # how much to try next
        self.singly = 1  # how many to take one by one before that
        self._furthest = furthest

    def note(self, taken: int) -> None:
        """Note how much an attempt took."""
        self.reach = min(max(16 * self.worthwhile, 4 * taken), self._furthest)
        self.singly = 1 if taken >= self.worthwhile else min(2 * self.singly, _MOST_SINGLY)
