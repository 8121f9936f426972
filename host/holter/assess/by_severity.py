"""The main figures for each choice of the least severity that counts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from holter.assess.admission import Admission
from holter.core.severity import Severity
from holter.estimate.arc_counts import count_arcs
from holter.estimate.mtbf_hours import MtbfHours, mtbf_hours
from holter.estimate.predicted import Predicted, predicted
from holter.estimate.severities import counting_from
from holter.estimate.single_use import single_use_mean
from holter.estimate.testing_chain import ChainFigures, solve_testing_chain
from holter.estimate.use_bound import UseBound, use_bound
from holter.evidence.evidence import Evidence, Origin
from holter.evidence.tally import Tally
from holter.model.chain import UsageChain


@dataclass(frozen=True)
class SeverityFigures:
    """The figures that count failures of one severity or worse."""

    failures: int
    failed_uses: int | None  # None with a table of counts, like the next two
    reliability: float | None  # the share that passed of the uses that the bound counts
    use_bound: UseBound | None
    testing_chain: ChainFigures
    mtbf_hours: MtbfHours
    _chain: UsageChain = field(repr=False, compare=False)
    _tally: Tally = field(repr=False, compare=False)
    _confidence: float = field(repr=False, compare=False)

    @cached_property
    def predicted(self) -> Predicted:
        return predicted(self._chain, self._tally, self._confidence)

    @cached_property
    def single_use_mean(self) -> float:
        return single_use_mean(self._chain, count_arcs(self._chain, self._tally))


class BySeverity(Mapping[Severity, SeverityFigures]):
    """By the least severity that counts. Each is worked out when asked for: live views ask one."""

    def __init__(self, chain: UsageChain, evidence: Evidence, confidence: float) -> None:
        admission = Admission(evidence)
        self._chain, self._confidence = chain, confidence
        self._whole, self._chosen = evidence.total(), evidence.total(Origin.CHOSEN)
        self._admitted, self._checked = admission.admitted_total(), admission.checked_total()
        self._known: dict[Severity, SeverityFigures] = {}

    def __iter__(self) -> Iterator[Severity]:
        return iter(Severity)

    def __len__(self) -> int:
        return len(Severity)

    def __getitem__(self, least: Severity) -> SeverityFigures:
        if least and all(group.severity != least - 1 for group in self._whole.failures):
            return self[Severity(least - 1)]
        if least not in self._known:
            self._known[least] = self._figures(least)
        return self._known[least]

    def _figures(self, least: Severity) -> SeverityFigures:
        chain, confidence = self._chain, self._confidence
        total = counting_from(least, self._whole, chain.model)
        chosen = counting_from(least, self._chosen, chain.model)
        admitted = counting_from(least, self._admitted, chain.model)
        bound = use_bound(total, admitted, chosen, confidence) if total.uses_known else None
        uses = bound.passed + bound.counted_failed if bound else 0
        return SeverityFigures(
            failures=total.failures.total(),
            failed_uses=total.failed_uses if bound else None,
            reliability=bound.passed / uses if bound and uses else None,
            use_bound=bound,
            testing_chain=solve_testing_chain(chain, total),
            mtbf_hours=mtbf_hours(total, confidence),
            _chain=chain,
            _tally=counting_from(least, self._checked, chain.model),
            _confidence=confidence,
        )
