"""A small chain is dense and a large one sparse. Both must give the same answers."""

import numpy as np
import pytest
from scipy import sparse

from holter.model.matrices import matrix_of, reachable_states, strong_parts
from holter.model.solve import UnsolvableError, solve


def test_parallel_arcs_are_added():
    matrix = matrix_of(2, np.array([0.25, 0.5, 1]), np.array([0, 0, 1]), np.array([1, 1, 1]))
    assert matrix.tolist() == [[0, 0.75], [0, 1]]


def test_paths_agree_with_scipy():
    random = np.random.default_rng(0)
    for size in random.integers(1, 40, 100):
        graph = 1e-300 * (random.random((size, size)) < 1.5 / size)
        as_sparse = sparse.csr_array(graph)
        assert (reachable_states(graph) == reachable_states(as_sparse)).all()
        ours, theirs = strong_parts(graph), strong_parts(as_sparse)
        assert set(ours) == set(theirs)
        assert ((ours == ours[:, None]) == (theirs == theirs[:, None])).all()


@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize("leak", [1e-1, 1e-4, 1e-8])
def test_rare_states_and_long_uses_keep_their_digits(transpose, leak):
    random = np.random.default_rng(0)
    for size in random.integers(2, 100, 20):
        sources = np.arange(size).repeat(3)
        weights = 10 ** random.uniform(-12, 0, (size, 3))
        weights *= (1 - leak) / weights.sum(axis=1, keepdims=True)
        chain = matrix_of(size, weights.ravel(), sources, random.integers(0, size, 3 * size))
        start = np.eye(1, size)[0]
        expected = solve(sparse.csr_array(chain), start, transpose=transpose)
        found = solve(chain, start, transpose=transpose)
        np.testing.assert_allclose(found, expected, rtol=1e-14 / leak, atol=1e-90)


def test_a_dense_chain_with_no_way_out_is_refused():
    with pytest.raises(UnsolvableError):
        solve(np.array([[0.0, 1], [1, 0]]), np.ones(2))
