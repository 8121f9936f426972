"""What evidence keeps of the wiring that it was gathered through."""

from typing import NamedTuple

from holter.model.usage import Expectation, UsageModel

FULL_DUTY = 100
NOTHING_CHECKED = (
    "With no agent, only `expect` or --rules shows that the device works, and the model checks no"
    " measured output and no line of text. So nothing can be certified."
)


class WiringBasis(NamedTuple):
    """A run with no wiring has the defaults."""

    digest: str = ""
    no_agent: bool = False
    levels: tuple[str, ...] = ()  # the responses that are measured as 0 or 1
    duties: tuple[str, ...] = ()  # and those measured in percent
    rules: str = ""  # the hash of those by which the device's text was read, also with no wiring
    prints_states: bool = False  # by those rules

    @property
    def is_given(self) -> bool:
        return bool(self.digest or self.rules)

    @property
    def measured(self) -> tuple[str, ...]:
        return self.levels + self.duties

    def can_fail(self, expectation: Expectation) -> bool:
        """Whether a measurement could lie outside the expectation's limits."""
        most = FULL_DUTY if expectation.response in self.duties else 1
        allows_all = expectation.allows(0) and expectation.allows(most)
        if expectation.response not in self.measured:
            return bool(self.rules)  # then it can be missing
        return not allows_all

    def checks_nothing(self, model: UsageModel, profile: str) -> bool:
        """Whether there is no agent, and no output could fail a use of the profile."""
        if not self.no_agent:
            return False
        shares = zip(model.arcs, model.probabilities(profile), strict=True)
        drawn = [model.details_of(arc) for arc, share in shares if share]
        if self.prints_states and not all(details.silent for details in drawn):
            return False
        return not any(self.can_fail(each) for details in drawn for each in details.expect)
