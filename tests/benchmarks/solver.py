"""The reliability of a chain of 100,000 states, beside Storm's: CPU time of the solve alone.

Each chain is built around its answer. The chances to pass and to fail from each state are chosen
so that a given reliability for every state solves the equations, with no rounding at all.
"""

import multiprocessing
import signal
import time
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np
import stormpy
from scipy import sparse
from stormpy import datastructures, environments, models

from benchmarks.measuring import outcome
from holter.model.solve import solve

STATES = 100_000
TOLERANCE = 1e-9
CAP_S = 2  # of CPU, for each of Storm's settings
STORM_SETTINGS = {  # the equation solver, and the method of the native one
    "sparse LU": ("eigen", None),
    "optimistic value iteration": ("native", "optimistic_value_iteration"),
    "sound value iteration": ("native", "sound_value_iteration"),
    "interval iteration": ("native", "interval_iteration"),
    "topological": ("topological", None),
}


class Chain(NamedTuple):
    transient: sparse.csr_array
    passing: np.ndarray
    failing: np.ndarray
    reliability: float


def chain(offsets, leaving):
    """Each state has four arcs, and the chance `leaving`, a power of two, to end the use."""
    draw, states = np.random.default_rng(0), np.arange(STATES)
    targets = np.clip(states[:, None] + offsets, 0, STATES - 1)
    chances = (1 + draw.multinomial(12, [0.25] * 4, STATES)) / 16 * (1 - leaving)
    transient = sparse.csr_array((chances.ravel(), (states.repeat(4), targets.ravel())))
    exact = 0.75 + leaving * draw.integers(0, 32, STATES) / 256
    passing = exact - transient @ exact
    assert ((passing > 0) & (passing < leaving)).all()
    return Chain(transient, passing, leaving - passing, exact[0])


def chains():
    anywhere = np.random.default_rng(1).integers(0, STATES, (STATES, 4))
    anywhere -= np.arange(STATES)[:, None]
    anywhere[:, 0] = 1
    yield "random", chain(anywhere, 2.0**-6)
    yield "banded", chain([-2, -1, 1, 3], 2.0**-16)
    yield "uses a million steps long", chain(anywhere, 2.0**-20)


def timed(work):
    began_s = time.process_time()
    result = work()
    return time.process_time() - began_s, result


def holter_seconds(chain):
    seconds, solution = timed(lambda: solve(chain.transient, chain.passing))
    assert abs(solution[0] - chain.reliability) <= TOLERANCE
    return seconds


def storm_model(chain):
    ends = sparse.csr_array(np.column_stack([chain.passing, chain.failing]))
    whole = sparse.block_array([[chain.transient, ends], [None, sparse.eye_array(2)]]).tocsr()
    entries, builder = whole.sorted_indices().tocoo(), datastructures.SparseMatrixBuilder()
    for entry in zip(*(a.tolist() for a in (*entries.coords, entries.data)), strict=True):
        builder.add_next_value(*entry)
    labels = models.StateLabeling(STATES + 2)
    for label, state in (("init", 0), ("passed", STATES)):
        labels.add_label(label)
        labels.add_label_to_state(label, state)
    return models.SparseDtmc(models.SparseModelComponents(builder.build(), labels))


def storm_solve(model, solver, method, cap_s, results):
    environment = environments.sound()
    settings = environment.solver()
    settings.set_linear_equation_solver_type(
        getattr(environments.EquationSolverType, solver.upper())
    )
    native = settings.native()
    native.precision = stormpy.Rational(TOLERANCE)
    if method:
        native.method = getattr(environments.NativeLinearEquationSolverMethod, method.upper())
    formula = stormpy.parse_properties('P=? [F "passed"]')[0]
    signal.setitimer(signal.ITIMER_PROF, cap_s)
    results.put(
        timed(lambda: stormpy.model_checking(model, formula, environment=environment).get_value(0))
    )


def storm_seconds(model, setting, reliability, cap_s):
    """Return None if it is too slow or too far out. Only a process of its own can be stopped."""
    forks = multiprocessing.get_context("fork")
    results = forks.SimpleQueue()
    process = forks.Process(
        target=storm_solve, args=(model, *STORM_SETTINGS[setting], cap_s, results)
    )
    process.start()
    process.join()
    if process.exitcode == -signal.SIGPROF:
        return None
    assert process.exitcode == 0, setting  # a crash must not pass for slowness
    seconds, value = results.get()
    return seconds if abs(value - reliability) <= TOLERANCE else None


def storm_best(chain):
    """Return the seconds of the best setting and its name, or the cap and None."""
    model, best_s, best = storm_model(chain), CAP_S, None
    for setting in STORM_SETTINGS:
        seconds = storm_seconds(model, setting, chain.reliability, best_s)
        if seconds is not None and seconds < best_s:
            best_s, best = seconds, setting
    return best_s, best


def measure():
    rows, ratios = [], []
    for shape, each in chains():
        ours, (theirs, setting) = holter_seconds(each), storm_best(each)
        ratios.append(theirs / ours)
        peer = f"{theirs:.3f} s ({setting})" if setting else f"not done in {CAP_S} s"
        rows.append(
            (
                f"Reliability of {STATES:,} states to 1e-9: {shape}",
                f"{ours:.3f} s, Storm {peer}",
                outcome("At most 1.5 times slower", ours <= 1.5 * theirs),
            )
        )
    mean = geometric_mean(ratios)
    figure = f"{mean:.1f} times Storm's speed, counting a capped solve as done"
    return [*rows, ("The three shapes, geometric mean", figure, outcome("Faster", mean > 1))]
