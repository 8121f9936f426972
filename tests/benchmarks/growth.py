"""Growth fits beside surpyval's, on the outside data sets: likelihood reached, and CPU time."""

import time
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np
import openpyxl
from surpyval import recurrent

from benchmarks.measuring import outcome
from holter.studies.growth.curves import FLAT
from holter.studies.growth.data import FailureCounts, FailureTimes
from holter.studies.growth.optimum import Optimum, maximise
from holter.studies.growth.results import TITLES

DATA = Path(__file__).parents[3] / "shared" / "data" / "failures"
PEERS = {  # surpyval has no Weibull growth model
    "musa_basic": recurrent.GoelOkumoto,
    "musa_okumoto": recurrent.MusaOkumoto,
    "jelinski_moranda": recurrent.JelinskiMoranda,
    "delayed_s_shaped": recurrent.YamadaDelayedS,
}
SPEED_TARGET = 3
ROUNDING = 1e-8


def data_sets():
    times = np.loadtxt(DATA / "ntds.csv", delimiter=",", skiprows=1)[:26, 2]
    yield "NTDS", FailureTimes(times, times[-1])
    for sheet in openpyxl.load_workbook(DATA / "model_data.xlsx", data_only=True):
        columns = {
            name: [cell for cell in cells if isinstance(cell, int | float)]
            for name, *cells in zip(*sheet.values, strict=True)
        }
        if "IF" in columns:
            times = np.cumsum(columns["IF"])
            yield sheet.title, FailureTimes(times, times[-1])
        elif "CFC" in columns:
            if min(np.diff(columns["T"]).min(), np.diff(columns["CFC"]).min()) < 0:
                continue  # a sheet that runs backwards is not failure data for either tool
            ends, last = np.unique(columns["T"][::-1], return_index=True)
            totals = np.array(columns["CFC"][::-1])[last]
            yield sheet.title, FailureCounts(ends, np.diff(totals, prepend=0))


def peer_fit(model, data):
    """Return surpyval's log-likelihood, or None where it refuses."""
    try:
        if isinstance(data, FailureTimes):
            return PEERS[model].fit(data.times).log_likelihood
        spans = np.column_stack([data.starts, data.ends])
        return PEERS[model].fit(spans, c=np.full(len(spans), 2), n=data.counts).log_likelihood
    except ValueError:
        return None


def timed(fit, model, data):
    start = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = fit(model, data)
    return result, time.process_time() - start


def measure():
    if not DATA.exists():
        return [("Growth fits", "needs ../shared/data/failures", "not measured")]
    sets = list(data_sets())
    rows, leads = [], []
    for model in PEERS:
        seconds, compared = defaultdict(float), 0
        for fit in (maximise, peer_fit):
            timed(fit, model, sets[0][1])  # leave first-call costs out
        for _, data in sets:
            if model == "jelinski_moranda" and isinstance(data, FailureCounts):
                continue
            ours, our_seconds = timed(maximise, model, data)
            theirs, their_seconds = timed(peer_fit, model, data)
            if theirs is None:
                continue
            leads.append(ours.log_likelihood - theirs if isinstance(ours, Optimum) else -np.inf)
            if isinstance(ours, Optimum) and ours.z != FLAT:
                compared += 1
                seconds["ours"] += our_seconds
                seconds["theirs"] += their_seconds
        if model == "jelinski_moranda":  # a fit takes a tenth of a millisecond in either library
            continue
        ratio = seconds["theirs"] / seconds["ours"]
        figure = f"{seconds['ours'] * 1e3:.0f} ms, surpyval {seconds['theirs'] * 1e3:.0f} ms"
        work = f"{TITLES[model]}, {compared} point estimates"
        rows.append(
            (
                work,
                f"{figure} ({ratio:.1f} times)",
                outcome(f"{SPEED_TARGET} times faster", ratio >= SPEED_TARGET),
            )
        )
    lower, higher = (sum(sign * lead > ROUNDING for lead in leads) for sign in (-1, 1))
    figure = f"ours lower in {lower}, surpyval's lower in {higher}"
    return [
        (f"Growth log-likelihood, {len(leads)} fits", figure, outcome("Never lower", not lower)),
        *rows,
    ]
