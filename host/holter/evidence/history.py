"""How the tallies stood at evenly spaced moments, however long the run."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from holter.evidence.tally import Tally

_MOST_MOMENTS = 64
_Key = TypeVar("_Key", bound=Hashable)


class Moment(NamedTuple, Generic[_Key]):
    """The tallies as they stood after some number of uses."""

    uses: int  # ended by then, in any way
    tallies: Mapping[_Key, Tally]


@dataclass
class History(Generic[_Key]):
    """A bounded series of earlier tallies, which thins out as the run grows."""

    moments: tuple[Moment[_Key], ...] = ()
    uses: int = 0
    _stride_uses: int = 1

    @property
    def uses_until_moment(self) -> int:
        """The most uses that may be counted at once, if no moment is to be missed."""
        return max(1, self._latest_moment_uses + self._stride_uses - self.uses)

    @property
    def _latest_moment_uses(self) -> int:
        return self.moments[-1].uses if self.moments else 0

    def count_use(self, tallies: Callable[[], Mapping[_Key, Tally]], uses: int = 1) -> None:
        """Call this after each use, or run of uses, has been entered in the tallies."""
        self.uses += uses
        self._offer(self.uses, tallies)

    def extend(self, later: "History[_Key]", tallies: Callable[[], Mapping[_Key, Tally]]) -> None:
        """Go on with another history. `tallies` are those of all that came before it."""
        for uses, theirs in later.moments:
            self._offer(self.uses + uses, lambda: summed(tallies(), theirs))  # noqa: B023
        self.uses += later.uses

    def _offer(self, uses: int, tallies: Callable[[], Mapping[_Key, Tally]]) -> None:
        if uses - self._latest_moment_uses >= self._stride_uses:
            self.moments += (Moment(uses, tallies()),)
            if len(self.moments) >= _MOST_MOMENTS:
                self.moments = self.moments[1::2]
                self._stride_uses = max(2 * self._stride_uses, uses // len(self.moments))


def summed(*parts: Mapping[_Key, Tally]) -> defaultdict[_Key, Tally]:
    total: defaultdict[_Key, Tally] = defaultdict(Tally)
    for tallies in parts:
        for key, tally in tallies.items():
            total[key].add(tally)
    return total
