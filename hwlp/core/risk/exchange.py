"""Coordinate exchange: a local search for the fixed schedule that suits a target best.

Inside this module a schedule is held as signs: +1 for treated and −1 for control.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from hwlp.core._checks import Array, Seed, binary, whole
from hwlp.core._progress import progress_bar
from hwlp.core.designs.paths import lag_matrix
from hwlp.core.errors import InputError
from hwlp.core.targets import Target, TargetLike, as_target

MAX_PERIODS = 2000  # the last step weighs every pair of periods
_SHORTLIST = 8  # the most promising periods of each kind, whose swaps are tried first
_START_ATTEMPTS = 200
_RIDGE = 1e-9  # lets a stack with singular matrices be inverted, and shows which they are
_PROGRESS = 1e-7  # a smaller relative gain is a tie


@dataclass(frozen=True, eq=False)
class ExchangeSearch:
    """The best schedule that ``exchange_search`` found.

    Attributes
    ----------
    path : ndarray
        The schedule.
    risk : float
        Its risk under white noise with variance 1.
    risks : ndarray
        The risk at which each start ended, in order.

    Examples
    --------
    >>> import hwlp
    >>> found = hwlp.exchange_search([1, 1], 12, starts=3, rng=1)
    >>> int(found.path.sum()), found.risks.size
    (6, 3)
    """

    path: Array = field(repr=False)
    risk: float
    risks: Array = field(repr=False)


def exchange_search(
    target: TargetLike,
    periods: int,
    *,
    longest_run: int | None = None,
    start: ArrayLike | None = None,
    starts: int = 20,
    rng: Seed = None,
) -> ExchangeSearch:
    """Swap treated and control periods until no single swap lowers the benchmark risk.

    Parameters
    ----------
    target : Target, str or array_like
        A target, the name of one, or a weight for each lag from 0.
    periods : int
        The length of the schedule, at most 2,000.
    longest_run : int, optional
        A cap on the longest spell.
    start : array_like, optional
        A schedule to search from, in place of the random ones.
    starts : int
        How many random schedules to search from, each with ``periods // 2`` treated periods.
    rng : int or numpy.random.Generator, optional
        The seed or generator.

    Returns
    -------
    ExchangeSearch
        The best of the local optima, which need not be the best schedule.

    Notes
    -----
    The risk is tr(W Q⁻¹) for the schedule's ``realized_information``, centred at 1/2. No swap may
    make Q singular.

    Examples
    --------
    >>> import hwlp
    >>> found = hwlp.exchange_search([1, 1], 12, longest_run=3, rng=1)
    >>> hwlp.spells(found.path).longest
    3
    """
    target = as_target(target)
    if whole(periods, "periods", 2 * target.horizon + 2) > MAX_PERIODS:
        raise InputError(f"The search takes at most {MAX_PERIODS:,} periods; got {periods:,}.")
    cap = periods
    if longest_run is not None:
        cap = min(whole(longest_run, "longest_run", 2), periods)
    if start is None:
        generator = np.random.default_rng(rng)
        count = whole(starts, "starts", 1)
        origins = [_random_start(target, periods, cap, generator) for _ in range(count)]
    else:
        origins = [_given_start(target, periods, cap, start)]
    ends = []
    with progress_bar(len(origins), "Searching") as bar:
        for signs in origins:
            ends.append(_local_optimum(target, signs, cap))
            bar.update()
    lags = lag_matrix(np.array(ends) / 2, target.horizon)
    risks = target.risk(np.linalg.inv(lags.mT @ lags / lags.shape[1]))
    best = ends[_tied(risks, risks.min()).argmin()]
    return ExchangeSearch((best + 1) / 2, float(risks.min()), risks)


def _given_start(target: Target, periods: int, cap: int, start: ArrayLike) -> Array:
    signs = 2 * binary(start, "start") - 1
    if signs.size != periods or np.isnan(signs).any():
        raise InputError(f"start must give all {periods:,} periods, with no gaps.")
    if np.isinf(_risks(target, signs[None], cap)[0]):
        raise InputError(
            "start has a spell past longest_run, or cannot separate the lags. Give another."
        )
    return signs


def _random_start(target: Target, periods: int, cap: int, rng: np.random.Generator) -> Array:
    # Shuffling within balanced groups no longer than the cap cannot break it.
    groups = np.arange(periods) // (cap // 2 * 2)
    for _ in range(_START_ATTEMPTS):
        signs = 2.0 * (np.argsort(groups + rng.random(periods)) % 2) - 1
        if np.isfinite(_risks(target, signs[None], cap)[0]):
            return signs
    raise InputError("No random start separates the lags. Raise periods or longest_run.")


def _risks(target: Target, signs: NDArray[Any], cap: int) -> Array:
    """tr(W (X'X)⁻¹) for each row of ±1, and infinity for one that is not allowed."""
    # A spell is too long if some cap + 1 signs in a row all agree.
    totals = np.zeros((len(signs), signs.shape[1] + 1), np.int16)
    np.cumsum(signs, axis=1, dtype=np.int16, out=totals[:, 1:])
    allowed = (np.abs(totals[:, cap + 1 :] - totals[:, : -cap - 1]) <= cap).all(axis=1)
    # Sums of ±1 are exact in single precision, which is quicker.
    kept = signs[allowed, ::-1].astype(np.float32)
    lags = sliding_window_view(kept, kept.shape[1] - target.horizon, axis=1).copy()
    inverse = np.linalg.inv(lags @ lags.mT + _RIDGE * np.eye(target.horizon + 1))
    risks = np.full(len(signs), np.inf)
    # A singular matrix shows itself by an inverse with a trace near 1 / _RIDGE.
    regular = np.einsum("kii->k", inverse) < 0.01 / _RIDGE
    risks[allowed] = np.where(regular, target.risk(inverse), np.inf)
    return risks


def _local_optimum(target: Target, signs: Array, cap: int) -> Array:
    while True:
        better = _improved(target, signs, cap)
        if better is None:
            return signs
        signs = better


def _improved(target: Target, signs: Array, cap: int) -> Array | None:
    """The schedule after one helpful swap, or None if there is none.

    The risk is convex in X'X, so a swap gains at most what the tangent promises. Swaps are tried
    in the order of that promise, and those that promise nothing need no trial.
    """
    risk, single, joint = _tangent(target, signs)
    ranked = np.argsort(-_tied(single, risk), kind="stable")
    treated = ranked[signs[ranked] > 0]
    control = ranked[signs[ranked] < 0]
    for width in (_SHORTLIST, signs.size):
        i, j = treated[:width, None], control[:width]
        apart = np.minimum(np.abs(i - j), target.horizon + 1)
        # Flipping opposite signs s_i and s_j changes s'Ks by each flip's own part, less 8 K_ij.
        promise = single[i] + single[j] - 8 * joint[np.minimum(i, j), apart]
        rows, columns = np.nonzero(promise > _PROGRESS * risk)
        order = np.argsort(-_tied(promise[rows, columns], risk), kind="stable")
        swaps: NDArray[np.intp] = np.c_[treated[rows], control[columns]][order]
        # An early swap usually helps, so the first batches are small.
        for batch in np.split(swaps, [4, *range(32, len(swaps), 128)]):
            if len(batch) == 0:
                break
            trials = np.tile(signs.astype(np.int8), (len(batch), 1))
            trials[np.arange(len(batch))[:, None], batch] *= -1
            risks = _risks(target, trials, cap)
            if risks.min() < risk * (1 - _PROGRESS):
                return trials[_tied(risks, risk).argmin()].astype(float)
    return None


def _tied(values: Array, risk: float) -> Array:
    """Values rounded for ranking, so that a processor's last digits do not decide a tie."""
    return np.round(values / (_PROGRESS * risk))


def _tangent(target: Target, signs: Array) -> tuple[float, Array, Array]:
    """The risk, the tangent's gain from flipping each period alone, and the bands of K.

    To first order the gain is the rise of tr(M X'X) = s'Ks, with M = (X'X)⁻¹ W (X'X)⁻¹ held
    fixed. K[i, i + d] is at [i, d], and the last column is the zero beyond the horizon.
    """
    horizon = target.horizon
    lag = np.arange(horizon + 1)
    lags = lag_matrix(signs, horizon).copy()
    inverse = np.linalg.inv(lags.T @ lags + _RIDGE * np.eye(lag.size))
    slope = inverse @ target.matrix @ inverse  # M
    row = np.arange(signs.size)[:, None] + lag - horizon  # where period i appears at each lag
    inside = (row >= 0) & (row < len(lags))
    back = lag[:, None] - np.arange(horizon + 2)
    bands = inside.astype(float) @ np.where(back >= 0, slope[lag[:, None], back], 0)
    pull = ((lags @ slope)[row % len(lags), lag] * inside).sum(axis=1)  # Ks
    return float(target.risk(inverse)), 4 * (bands[:, 0] - signs * pull), bands
