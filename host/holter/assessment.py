"""Evidence in, every figure out. Live views and later analysis both come through here."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

from holter.estimate.arc_counts import ArcCounts, count_arcs
from holter.estimate.bounds import check_fraction
from holter.estimate.caveats import failure_caveats, profile_caveats, source_caveats
from holter.estimate.coverage import Coverage, coverage
from holter.estimate.discriminant import discriminant
from holter.estimate.mtbf_hours import MtbfHours, mtbf_hours
from holter.estimate.profile_fit import ProfileFit, profile_fit
from holter.estimate.single_use import SingleUse, single_use
from holter.estimate.single_use_interval import is_affordable, single_use_interval
from holter.estimate.testing_chain import ChainFigures, solve_testing_chain
from holter.estimate.use_bound import UseBound, use_bound
from holter.evidence.evidence import Evidence, Failure, Origin
from holter.evidence.tally import FailureGroup, Site, Tally
from holter.link.health import LinkHealth
from holter.model.chain import UsageChain
from holter.model.usage import UsageModel
from holter.text import counted

if TYPE_CHECKING:
    import pandas as pd

JSON_VERSION = 1
_FAILURE_COLUMNS = (
    *("use", "from", "stimulus", "to", "kind", "severity", "fatal", "message", "time_ms"),
    *("device", "build", "origin", "path", "steps_before", "console"),
)


@dataclass(frozen=True)
class Uses:
    total: int  # finished, failed ones included
    failed: int
    incomplete: int


@dataclass(frozen=True)
class Assessment:
    """Every figure of some evidence. One that is None has its reason in `undefined`."""

    model: UsageModel = field(repr=False)
    profile: str
    confidence: float
    builds: tuple[str, ...]
    uses: Uses | None
    steps: int
    failures: int
    coverage: Coverage
    discriminant: float | None
    profile_fit: ProfileFit | None
    testing_chain: ChainFigures
    single_use: SingleUse
    use_bound: UseBound | None
    mtbf_hours: MtbfHours
    link: LinkHealth | None
    failure_groups: Mapping[FailureGroup, int]  # the worst first, then the most frequent
    failure_details: tuple[Failure, ...] = field(repr=False)  # the first and the latest
    arc_counts: ArcCounts = field(repr=False, compare=False)
    warnings: tuple[str, ...]
    undefined: Mapping[str, str]  # by JSON key, such as "testing_chain.mtbf_steps"

    def first_messages(self) -> dict[FailureGroup, str]:
        """Return the earliest message of each group that has one."""
        return {
            FailureGroup(failure.site, failure.kind, failure.severity): failure.message
            for failure in reversed(self.failure_details)
            if failure.message
        }

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        chain, single, link = self.testing_chain, self.single_use, self.link
        messages = self.first_messages()
        return {
            "version": JSON_VERSION,
            "model": self.model.name,
            "profile": self.profile,
            "builds": list(self.builds),
            "confidence": self.confidence,
            "uses": _pick(self.uses, "total failed incomplete"),
            "steps": self.steps,
            "failures": self.failures,
            "coverage": _pick(self.coverage, "states arcs"),
            "discriminant": self.discriminant,
            "profile_fit": _pick(
                self.profile_fit, "statistic degrees_of_freedom p_value small_counts"
            ),
            "testing_chain": _pick(chain, "reliability unreliability mtbf_steps steps_per_failure"),
            "single_use": {
                **_pick(single, "mean unreliability variance single_event optimum"),
                "interval": list(single.interval) if single.interval else None,
            },
            "use_bound": _pick(
                self.use_bound, "lower passed failed with_gaps failures_outside_uses chosen_passed"
            ),
            "mtbf_hours": _pick(self.mtbf_hours, "estimate lower clock real_hours simulated_hours"),
            "link": {"lost": link.lost, **asdict(link)} if link else None,
            "verdict": None,
            "failure_groups": [
                {
                    "site": _site_dict(group.site),
                    "kind": group.kind,
                    "severity": str(group.severity),
                    "count": count,
                    "first_message": messages.get(group),
                }
                for group, count in self.failure_groups.items()
            ],
            "failure_details": [_failure_dict(failure) for failure in self.failure_details],
            "undefined": dict(self.undefined),
            "warnings": list(self.warnings),
        }

    def arcs_frame(self) -> "pd.DataFrame":
        """Return a row for each arc. A failure with no one arc is shared among several."""
        import pandas as pd

        return pd.DataFrame(list(self.model.arcs), columns=["from", "stimulus", "to"]).assign(
            probability=list(self.model.probabilities(self.profile)),
            passed=self.arc_counts.passed.astype(int),
            failed=self.arc_counts.failed,
            reliability=self.single_use.arc_reliabilities,
            unreliability_share=self.single_use.arc_shares,
        )

    def failures_frame(self) -> "pd.DataFrame":
        """Return a row for each failure whose details were kept."""
        import pandas as pd

        rows = [_failure_dict(each) | _site_dict(each.site) for each in self.failure_details]
        return pd.DataFrame(rows, columns=list(_FAILURE_COLUMNS))


def assess(
    evidence: Evidence, *, confidence: float = 0.95, quick: bool = False, costly: bool = False
) -> Assessment:
    """Return every figure, as a snapshot that later evidence does not change.

    `quick` leaves out the single-use interval, for live updates. `costly` computes it even on a
    model so large that it would be left out.
    """
    check_fraction("confidence", confidence)
    chain = UsageChain(evidence.model, evidence.profile)
    total, chosen = evidence.total(), evidence.total(Origin.CHOSEN)
    counts = sample_counts = count_arcs(chain, total)
    if chosen.step_count:
        sample_counts = count_arcs(chain, evidence.total(Origin.DRAWN, Origin.OBSERVED))
    single = single_use(chain, counts)
    if not quick and (costly or is_affordable(chain, confidence)):
        single = replace(single, interval=single_use_interval(chain, counts, confidence))
    fit, figures = profile_fit(chain, sample_counts), solve_testing_chain(chain, total)
    assessment = Assessment(
        model=evidence.model,
        profile=evidence.profile,
        confidence=confidence,
        builds=_builds(evidence),
        uses=_uses(total),
        steps=total.step_count,
        failures=total.failures.total(),
        coverage=coverage(chain, counts, total),
        discriminant=discriminant(chain, counts),
        profile_fit=fit,
        testing_chain=figures,
        single_use=single,
        use_bound=use_bound(total, chosen, confidence) if total.uses_known else None,
        mtbf_hours=mtbf_hours(total, confidence),
        link=replace(evidence.link) if evidence.link else None,
        failure_groups=dict(sorted(total.failures.most_common(), key=lambda g: -g[0].severity)),
        failure_details=tuple(evidence.failures),
        arc_counts=counts,
        warnings=(),
        undefined={},
    )
    found = [
        *source_caveats(evidence, assessment.builds),
        *failure_caveats(total, chain, counts, figures),
        *profile_caveats(fit),
    ]
    warnings = dict.fromkeys((*found, *evidence.warnings, *evidence.model.warnings))
    return replace(assessment, warnings=tuple(warnings), undefined=_reasons(assessment, quick))


def _builds(evidence: Evidence) -> tuple[str, ...]:
    """Return the builds that gave evidence. Beside others, an unnamed one is the empty string."""
    builds = {
        group.build
        for group, tally in evidence.tallies.items()
        if tally.passed_steps or tally.failures
    }
    return tuple(sorted(builds)) if any(builds) else ()


def _uses(total: Tally) -> Uses | None:
    if not total.uses_known:
        return None
    return Uses(total.passed_uses + total.failed_uses, total.failed_uses, total.incomplete_uses)


def _reasons(assessment: Assessment, quick: bool) -> dict[str, str]:
    """Say why each undefined figure is so."""
    chain, hours, bound = assessment.testing_chain, assessment.mtbf_hours, assessment.use_bound
    no_uses = "a table of counts does not tell the uses"
    no_failure, no_time = "no failure yet", "the evidence has no times"
    no_sample = "no use has finished yet"
    if bound and bound.chosen_passed:
        no_sample = "uses chosen on purpose are no sample of the profile"
    too_costly = "too costly for this model and confidence, unless asked for"
    never_passed = counted(len(assessment.coverage.never_passed), "arc")
    figures = {
        "uses": (assessment.uses, no_uses),
        "discriminant": (assessment.discriminant, f"{never_passed} not yet passed"),
        "profile_fit": (assessment.profile_fit, "no sampled step has had a choice of arcs"),
        "testing_chain.reliability": (chain.reliability, "no use has finished yet"),
        "testing_chain.mtbf_steps": (chain.mtbf_steps, no_failure),
        "single_use.interval": (
            assessment.single_use.interval,
            "left out of a quick assessment" if quick else too_costly,
        ),
        "use_bound.lower": (bound.lower, no_sample) if bound else (None, no_uses),
        "mtbf_hours.estimate": (hours.estimate, no_failure if hours.clock else no_time),
        "mtbf_hours.lower": (hours.lower, no_time),
    }
    return {key: reason for key, (value, reason) in figures.items() if value is None}


def _pick(result: object, names: str) -> dict[str, Any]:
    """Return the named figures, all None if the result is."""
    return {name: None if result is None else getattr(result, name) for name in names.split()}


def _site_dict(site: Site) -> dict[str, str | None]:
    return {"from": site.source, "stimulus": site.stimulus, "to": site.target}


def _failure_dict(failure: Failure) -> dict[str, Any]:
    return {
        "site": _site_dict(failure.site),
        "severity": str(failure.severity),
        **_pick(failure, "kind fatal message use time_ms path console"),
        **_pick(failure.group, "device build"),
        "origin": str(failure.group.origin),
        "steps_before": list(failure.steps_before),
    }
