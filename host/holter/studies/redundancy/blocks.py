"""Block diagrams. Every kind of block is a number of members that must work, of those it has."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from holter.studies.redundancy.chain import RateChain
from holter.studies.redundancy.transient import NoFigureError

MAX_JOINT_STATES = 2000

Failed = tuple[int, ...]  # how many units of each pool


@dataclass(frozen=True)
class Pool:
    """Like units, each of which counts as a member of the block that holds the pool."""

    component: str
    failure_rate: float
    repair_rate: float  # 0 if never repaired
    units: int = 1
    repairers: int = 1  # fewer than the units only where the pool is alone in its block

    @property
    def queues(self) -> bool:
        return self.repair_rate > 0 and self.repairers < self.units

    def moves(self, failed: int) -> Iterator[tuple[int, float]]:
        if failed < self.units:
            yield failed + 1, (self.units - failed) * self.failure_rate
        if failed and self.repair_rate:
            yield failed - 1, min(failed, self.repairers) * self.repair_rate


@dataclass(frozen=True)
class Block:
    """A group that works while at least `needed` of its members work."""

    needed: int
    members: tuple["Block | Pool", ...]

    @cached_property
    def spares(self) -> int:
        """How many members may be down while the block is up."""
        return sum(m.units if isinstance(m, Pool) else 1 for m in self.members) - self.needed

    @cached_property
    def pools(self) -> tuple[Pool, ...]:
        return tuple(p for m in self.members for p in ((m,) if isinstance(m, Pool) else m.pools))

    def with_rates(self, failure_rates: Mapping[str, float]) -> "Block":
        members = (
            replace(member, failure_rate=failure_rates[member.component])
            if isinstance(member, Pool)
            else member.with_rates(failure_rates)
            for member in self.members
        )
        return Block(self.needed, tuple(members))

    def is_down(self, failed: Iterator[int]) -> bool:
        """Take a count for each pool, in order."""
        lost = sum(next(failed) if isinstance(m, Pool) else m.is_down(failed) for m in self.members)
        return lost > self.spares


def queue_chain(pool: Pool, spares: int) -> RateChain:
    """Return the chain of the number failed. Units go on failing while their group is down."""
    counts = range(pool.units + 1)
    rates = {(failed, after): rate for failed in counts for after, rate in pool.moves(failed)}
    return RateChain(rates, [failed > spares for failed in counts])


def joint_chain(block: Block) -> RateChain:
    """Return the chain of all the block's pools together, up to the block's first failure."""
    whole = (0,) * len(block.pools)
    down = 1
    numbers, waiting, size = {whole: 0}, [whole], 2
    rates: dict[tuple[int, int], float] = {}
    for state in waiting:
        for after, rate in _moves(block, state):
            if after not in numbers and block.is_down(iter(after)):
                numbers[after] = down
            elif after not in numbers:
                numbers[after], size = size, size + 1
                waiting.append(after)
            pair = numbers[state], numbers[after]
            rates[pair] = rates.get(pair, 0.0) + rate
        if size > MAX_JOINT_STATES:
            raise NoFigureError(
                f"a redundant block with repair needs a joint chain of over {MAX_JOINT_STATES:,}"
                " states; put like units in groups"
            )
    return RateChain(rates, [number == down for number in range(size)])


def _moves(block: Block, state: Failed) -> Iterator[tuple[Failed, float]]:
    for place, pool in enumerate(block.pools):
        for failed, rate in pool.moves(state[place]):
            yield (*state[:place], failed, *state[place + 1 :]), rate
