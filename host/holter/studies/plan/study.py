"""What `holter plan` does: how many uses or hours a target needs, before any test is run."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from holter.assess.target_status import give_up_size
from holter.core.errors import InputError
from holter.core.fixed_plan import MOST_FAILURES, FixedPlan
from holter.core.target import Target
from holter.estimate import bounds, sequential
from holter.model.arguments import FilePath, as_model
from holter.model.chain import UsageChain
from holter.model.duration import use_duration_s
from holter.model.usage import DEFAULT_PROFILE, UsageModel
from holter.studies.plan.prediction import Prediction, predict

JSON_VERSION = 1


@dataclass(frozen=True)
class Size:
    """What certifies despite so many failures. A figure that the target does not need is None."""

    failures: int
    uses: int | None
    fixed_size_uses: int | None  # for a test that is judged once, at a size fixed beforehand
    steps: int | None  # on average; None without a model
    hours: float | None
    fixed_size_hours: float | None
    bench_hours: float | None = None  # for the whole target; None if the model states no time
    fixed_size_steps: int | None = None
    fixed_size_bench_hours: float | None = None


@dataclass(frozen=True)
class Sizing:
    """How long a test must be to certify a target."""

    target: Target
    sizes: tuple[Size, ...]
    give_up_uses: int | None  # a run with no limit ends undecided once it has reached both
    give_up_hours: float | None
    steps_per_use: float | None
    use_duration_s: float | None = None  # the mean
    allowed_failures: int | None = None  # of the plan that was asked about

    def to_dict(self) -> dict[str, Any]:
        return {
            **asdict(self),
            "target": {**asdict(self.target), "severity": str(self.target.severity)},
            "sizes": [asdict(size) for size in self.sizes],
        }


@dataclass(frozen=True)
class Plan:
    """The results of `holter plan`: the size of a test, a prediction, or both."""

    sizing: Sizing | None  # None if only a prediction was asked for
    prediction: Prediction | None

    def to_dict(self) -> dict[str, Any]:
        """Return what `holter plan --json` prints."""
        sizing = self.sizing.to_dict() if self.sizing else {}
        prediction = {"prediction": asdict(self.prediction)} if self.prediction else {}
        return {"version": JSON_VERSION, **sizing, **prediction}


def plan(
    model: UsageModel | FilePath | None = None,
    *,
    reliability: float | None = None,
    mtbf_hours: float | None = None,
    confidence: float = 0.95,
    failures: int = 5,
    allow_failures: int | None = None,
    profile: str | None = None,
    faults: float | None = None,
    exposure_ratio: float | None = None,
    execution_frequency: float | None = None,
    reduction_factor: float | None = None,
) -> Plan:
    """Size the test of a target. The last four arguments ask for Musa's prediction."""
    if profile and model is None:
        raise InputError("--profile needs a MODEL")
    target = Target(reliability, mtbf_hours, confidence)
    prediction = sizing = None
    if faults is not None and exposure_ratio is not None and execution_frequency is not None:
        reduction = 1 if reduction_factor is None else reduction_factor
        prediction = predict(faults, exposure_ratio, execution_frequency, reduction, mtbf_hours)
    elif {faults, exposure_ratio, execution_frequency, reduction_factor} != {None}:
        raise InputError("a prediction needs --faults, --exposure-ratio and --execution-frequency")
    if allow_failures is not None:
        failures = max(failures, FixedPlan(target, allow_failures).allowed_failures)
    if target.asks or model is not None or not prediction:
        given = None if model is None else as_model(model)
        sizing = size_test(target, given, profile=profile or DEFAULT_PROFILE, failures=failures)
        sizing = replace(sizing, allowed_failures=allow_failures)
    return Plan(sizing, prediction)


def size_test(
    target: Target,
    model: UsageModel | None = None,
    *,
    profile: str = DEFAULT_PROFILE,
    failures: int = 5,
) -> Sizing:
    """Return the size of the test for each number of failures from 0 to `failures`."""
    if not target.asks:
        raise InputError("a plan needs a target, such as --reliability 0.999 or --mtbf 500h")
    if not 0 <= failures <= MOST_FAILURES:
        raise InputError(f"a plan is for 0 to {MOST_FAILURES:,} failures, not {failures:,}")
    chain = UsageChain(model, profile) if model else None
    steps_per_use = chain.use_length_mean if chain else None
    duration_s = use_duration_s(chain) if chain else None
    uses, hours = give_up_size(target)
    sizes = tuple(_size(count, target, steps_per_use, duration_s) for count in range(failures + 1))
    return Sizing(target, sizes, uses or None, hours or None, steps_per_use, duration_s)


def _size(
    failures: int, target: Target, steps_per_use: float | None, duration_s: float | None
) -> Size:
    def steps(uses: int | None) -> int | None:
        return round(uses * steps_per_use) if uses and steps_per_use else None

    def bench_hours(uses: int | None, hours: float | None) -> float | None:
        return None if duration_s is None else max((uses or 0) * duration_s / 3600, hours or 0)

    uses = fixed_uses = hours = fixed_hours = None
    if target.reliability is not None:
        uses = sequential.accept_uses(failures, target.reliability, target.confidence)
        fixed_uses = bounds.uses_needed(failures, target.reliability, target.confidence)
    if target.mtbf_hours is not None:
        hours = sequential.accept_hours(failures, target.mtbf_hours, target.confidence)
        fixed_hours = target.mtbf_hours / bounds.mtbf_lower(1, failures, target.confidence)
    return Size(
        failures=failures,
        uses=uses,
        fixed_size_uses=fixed_uses,
        steps=steps(uses),
        hours=hours,
        fixed_size_hours=fixed_hours,
        bench_hours=bench_hours(uses, hours),
        fixed_size_steps=steps(fixed_uses),
        fixed_size_bench_hours=bench_hours(fixed_uses, fixed_hours),
    )
