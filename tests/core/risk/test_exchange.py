from itertools import combinations, product

import numpy as np
import pytest

import hwlp
from hwlp import InputError, Target

TARGETS = [[1, 1, 1], [1, 0, 0], [1, -1, 1, -1], [0, 1, 1, 0], [2], Target.from_matrix(np.eye(3))]


def direct_risk(target, path, cap):
    target = target if isinstance(target, Target) else Target.contrast(target)
    H = target.horizon
    X = np.array([path[t - H : t + 1][::-1] for t in range(H, len(path))]) - 0.5
    if hwlp.spells(path).longest > (cap or len(path)) or np.linalg.matrix_rank(X) <= H:
        return np.inf
    return np.trace(target.matrix @ np.linalg.inv(X.T @ X / len(X)))


@pytest.mark.parametrize(("target", "cap", "periods"), list(product(TARGETS, [None, 3], [9, 41])))
def test_no_single_swap_improves_the_result(target, cap, periods):
    for seed in range(3):
        found = hwlp.exchange_search(target, periods, longest_run=cap, starts=1, rng=seed)
        assert found.path.sum() == periods // 2
        assert found.risk == pytest.approx(direct_risk(target, found.path, cap))
        for pair in product(np.flatnonzero(found.path), np.flatnonzero(1 - found.path)):
            swapped = found.path.copy()
            swapped[list(pair)] = 0, 1
            assert direct_risk(target, swapped, cap) > found.risk * (1 - 1e-6)


@pytest.mark.parametrize(("target", "cap"), list(product(TARGETS[:3], [None, 3])))
def test_many_starts_reach_the_best_of_all_paths(target, cap):
    paths = [np.isin(range(12), treated) * 1.0 for treated in combinations(range(12), 6)]
    best = min(direct_risk(target, path, cap) for path in paths)
    found = hwlp.exchange_search(target, 12, longest_run=cap, starts=40, rng=1)
    assert found.risk == pytest.approx(best)
    assert found.risks.shape == (40,)
    assert found.risks.min() == found.risk


def test_a_start_keeps_its_share_and_is_left_alone():
    start = hwlp.Markov(0.3, share=0.3).draw(80, rng=2)
    before = start.copy()
    found = hwlp.exchange_search("cumulative", 80, start=start)
    assert np.array_equal(start, before)
    assert found.path.sum() == start.sum()
    assert found.risks.shape == (1,)
    assert found.risk < direct_risk(np.ones(9), start, None)


def test_a_seed_fixes_the_result():
    first, second = (hwlp.exchange_search("delayed", 60, starts=2, rng=5) for _ in range(2))
    assert np.array_equal(first.path, second.path)


@pytest.mark.parametrize(
    ("periods", "options", "message"),
    [
        (10, {}, "periods must be"),
        (5000, {}, "at most 2,000"),
        (40, {"starts": 0}, "starts must be"),
        (40, {"longest_run": 1}, "longest_run must be"),
        (40, {"start": [0, 1] * 10}, "all 40 periods"),
        (40, {"start": [0, 1] * 20}, "cannot separate"),
        (40, {"start": [0] * 20 + [1] * 20, "longest_run": 19}, "past longest_run"),
    ],
)
def test_bad_input_is_refused(periods, options, message):
    with pytest.raises(InputError, match=message):
        hwlp.exchange_search("cumulative", periods, **options)


def test_rounding_errors_do_not_steer_the_search():
    # Scaling the weights changes only the last digits, as another processor would.
    plain, *others = (
        hwlp.exchange_search(np.full(9, weight), 500, starts=20, rng=1).risks / weight**2
        for weight in (1, 1.1, 0.7, 3)
    )
    np.testing.assert_allclose(others, [plain] * 3)
