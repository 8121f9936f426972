"""Score models by what they foresaw: fit to the past, then meet the next failure or interval."""

from collections.abc import Sequence

import numpy as np
from scipy.special import gammaln, xlogy

from holter.studies.growth.data import FailureCounts, FailureData, FailureTimes
from holter.studies.growth.optimum import maximise
from holter.studies.growth.results import NoFit

SHORTEST_PAST = 5
MOST_PREDICTIONS, FEWEST_PREDICTIONS = 50, 10
ROWS_REFITTED = 100_000  # longer data get fewer predictions


def prequential_scores(data: FailureData, models: Sequence[str]) -> tuple[dict[str, float], int]:
    """Return each model's summed log predictive density (Dawid 1984), and the number of terms.

    A step counts only if every model can predict it. Where the past shows no growth, a model
    predicts with its limit of no growth.
    """
    rows = data.failures if isinstance(data, FailureTimes) else len(data.ends)
    first = max(SHORTEST_PAST, rows // 2)
    if first >= rows or not models:
        return {}, 0
    count = min(rows - first, MOST_PREDICTIONS, max(FEWEST_PREDICTIONS, ROWS_REFITTED // rows))
    steps = np.linspace(first, rows - 1, count).round().astype(int)
    table = np.array([[_log_density(model, data, step) for model in models] for step in steps])
    common = table[~np.isnan(table).any(axis=1)]
    if not len(common):
        return {}, 0
    return dict(zip(models, common.sum(axis=0).tolist(), strict=True)), len(common)


def _log_density(model: str, data: FailureData, step: int) -> float:
    past: FailureData
    if isinstance(data, FailureTimes):
        past = FailureTimes(data.times[:step], data.times[step - 1])
        wait = data.times[step] - past.end
    else:
        past = FailureCounts(data.ends[:step], data.counts[:step])
        wait = data.ends[step] - past.end
    best = maximise(model, past)
    if isinstance(best, NoFit):
        return np.nan
    hazard = best.curve.hazard(past.failures, best.z, wait)
    if isinstance(data, FailureTimes):
        return float(best.curve.log_intensity_after(past.failures, best.z, wait) - hazard)
    return float(xlogy(data.counts[step], hazard) - hazard - gammaln(data.counts[step] + 1))
