"""Fisher's exact test. SciPy has it in `stats`, which takes longer to load than all else."""

import numpy as np
from scipy import special


def fisher_p_value(failed_in_group: int, group: int, failed: int, total: int) -> float:
    """Return the chance that a group gets this many of the failures or more, by luck alone.

    That is the upper tail of the hypergeometric distribution. Each term is found from its ratio
    to the one before, since factorials of a large total would leave few digits.
    """
    fewest, most = max(0, failed + group - total), min(failed, group)
    if failed_in_group <= fewest:
        return 1.0
    k = np.arange(fewest, most, dtype=np.float64)
    ratios = (group - k) * (failed - k) / ((k + 1) * (total - group - failed + k + 1))
    log_terms = np.concatenate(([0], np.log(ratios).cumsum()))
    log_tail = special.logsumexp(log_terms[failed_in_group - fewest :])
    return min(1.0, float(np.exp(log_tail - special.logsumexp(log_terms))))
