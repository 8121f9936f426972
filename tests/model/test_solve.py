import numpy as np
import pytest
from scipy import sparse

from holter.model import solve as solving
from holter.model.solve import UnsolvableError, inverse_diagonal, solve


def leaky_chain(shape, size, leak):
    """Five arcs a state, and the same chance to end the use in each."""
    random = np.random.default_rng(1)
    rows = np.repeat(np.arange(size), 5)
    columns = {
        "random": random.integers(0, size, rows.size),
        "banded": rows + random.integers(-5, 6, rows.size),
        "forward": rows + random.integers(1, size // 10, rows.size),
    }[shape].clip(0, size - 1)
    weights = random.dirichlet(np.ones(5), size).ravel() * (1 - leak)
    return sparse.csr_array((weights, (rows, columns)), shape=(size, size))


@pytest.mark.parametrize("shape", ["random", "banded", "forward"])
@pytest.mark.parametrize("size", [40, 600])
@pytest.mark.parametrize("transpose", [False, True])
def test_agrees_with_a_dense_solve(shape, size, transpose):
    chain = leaky_chain(shape, size, 0.05)
    system = np.eye(size) - chain.toarray()
    rhs = np.random.default_rng(2).normal(size=(size, 2))
    expected = np.linalg.solve(system.T if transpose else system, rhs)
    np.testing.assert_allclose(solve(chain, rhs, transpose=transpose), expected, atol=1e-10)


def test_a_mixed_chain_with_long_uses_needs_no_lu(monkeypatch):
    monkeypatch.delattr(solving, "_factorize")  # it would take minutes
    size = 30_000
    start = np.eye(1, size)[0]
    visits = solve(leaky_chain("random", size, 1e-6), start, transpose=True)
    assert visits.sum() == pytest.approx(1e6, rel=1e-9)


@pytest.mark.parametrize("size", [40, 2000])
def test_a_tiny_entry_keeps_its_digits_beside_large_ones(size):
    inner = leaky_chain("random", size, 0.1)
    salvager = sparse.eye_array(size) * 1e-13
    chain = sparse.block_array([[inner, salvager], [None, inner]], format="csr")
    found = solve(chain, np.repeat([0, 0.1], size))
    np.testing.assert_allclose(found, np.repeat([1e-12, 1], size), rtol=1e-12)


def test_falls_back_when_krylov_fails(monkeypatch):
    monkeypatch.setattr("holter.model.krylov.krylov", lambda matrix, iterations, rhs: rhs * 0)
    np.testing.assert_allclose(solve(leaky_chain("random", 500, 0.1), np.ones(500)), 10)


@pytest.mark.parametrize("size", [3, 300])
def test_a_chain_with_no_way_out_is_refused(size):
    with pytest.raises(UnsolvableError):
        solve(sparse.eye_array(size, format="csr"), np.ones(size))


@pytest.mark.parametrize("dense_states", [0, 1000])
def test_inverse_diagonal(monkeypatch, dense_states):
    monkeypatch.setattr(solving, "_DENSE_INVERSE_STATES", dense_states)
    chain = leaky_chain("banded", 300, 0.05)
    expected = np.linalg.inv(np.eye(300) - chain.toarray()).diagonal()
    np.testing.assert_allclose(inverse_diagonal(chain), expected)


def test_one_start_in_a_large_sparse_chain_needs_no_slower_method(monkeypatch):
    monkeypatch.delattr(solving, "_factorize")
    monkeypatch.delattr("holter.model.krylov.gcrotmk")
    size = 100_000
    states = np.arange(size)
    targets = np.append((states + 1) % size, np.random.default_rng(0).integers(0, size, size))
    chain = sparse.csr_array((np.repeat([0.49, 0.5], size), (np.tile(states, 2), targets)))
    visits = solve(chain, np.eye(1, size)[0], transpose=True)
    assert visits.sum() == pytest.approx(100, rel=1e-12)
