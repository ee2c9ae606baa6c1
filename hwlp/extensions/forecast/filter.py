"""The filter of a forecast, and the noise that it leaves.

Both come from held-out ``windows`` of the history. Each window has its own ``residuals``: the
whole history less the baseline that was fitted before that window.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular, toeplitz

from hwlp.core._checks import Array
from hwlp.core.errors import InputError
from hwlp.core.noise import Noise
from hwlp.extensions.forecast.baseline import signal_share
from hwlp.extensions.whitening import faded_autocovariance

_FOLDS = 5
_NEIGHBOURS = 9  # partial autocorrelations that are pooled to judge signal against noise
_LEAD = 9  # covariates are judged on the total of this many coming periods
_NOISE_LAGS = 200  # autocovariances kept of the filtered noise


def _pieces(residuals: list[Array], windows: list[slice]) -> list[Array]:
    """Each window's residuals, centred because an experiment fits its own level."""
    return [u[window] - u[window].mean() for u, window in zip(residuals, windows, strict=True)]


def fit_filter(residuals: list[Array], windows: list[slice], order: int, rows: int) -> Array:
    """A filter of at most this order, from windows that hold this many distinct known rows."""
    return _autoregression(_pieces(residuals, windows), order, rows)


def _autoregression(pieces: list[Array], order: int, rows: int) -> Array:
    """An autoregression whose partial autocorrelations, each of variance 1/rows, are shrunk."""
    if not any(piece.any() for piece in pieces):
        raise InputError("Most of the history is perfectly predictable: it has no noise to learn.")
    gamma = faded_autocovariance(pieces, order)
    taps = np.eye(1, order + 1)[0]
    backward = gamma[::-1].copy()
    variance = gamma[0] * (1 + 1e-10)  # so that a perfectly predictable series stays solvable
    partials = np.empty(order)
    for lag in range(order):  # the Levinson-Durbin recursion
        partial = float(taps[: lag + 1].dot(backward[order - lag - 1 : order])) / variance
        variance *= 1 - partial**2
        partials[lag] = partial
        _add_lag(taps, lag, partial)

    shrunk = np.trim_zeros(partials * signal_share(partials**2, 1 / rows, _NEIGHBOURS), "b")
    taps = np.eye(1, shrunk.size + 1)[0]
    for known_lags in np.flatnonzero(shrunk).tolist():
        _add_lag(taps, known_lags, shrunk[known_lags])
    return taps


def _add_lag(taps: Array, known_lags: int, partial: float) -> None:
    """Extend, in place, a filter of this many lags by one with this partial autocorrelation."""
    taps[1 : known_lags + 2] -= partial * taps[known_lags::-1]


def total_error(residuals: list[Array], windows: list[slice], order: int, rows: int) -> float:
    """The mean squared error in forecasting the total of the next few periods."""
    pieces = _pieces(residuals, windows)
    taps = _autoregression(pieces, order, rows)
    # The total's error weights the one-step errors by the running sum of 1/F.
    leading = np.append(taps, np.zeros(_LEAD))[:_LEAD]
    weights = solve_triangular(toeplitz(leading), np.ones(_LEAD), lower=True)
    total = np.convolve(taps, weights)
    errors = np.concatenate([np.convolve(piece, total, "valid") for piece in pieces])
    return float(np.mean(errors**2))


def held_out_noise(
    residuals: list[Array], windows: list[slice], order: int, known: NDArray[np.bool_]
) -> Noise:
    """The windows' one-step errors, each block of rows by a filter fitted to the other blocks."""
    rows = np.arange(windows[0].start, known.size)
    pieces = _pieces(residuals, windows)
    errors = [np.empty(piece.size) for piece in pieces]
    for block in np.array_split(rows, _FOLDS):
        # Where the block starts and stops within each window.
        cuts = [np.clip([block[0], block[-1] + 1], w.start, w.stop) - w.start for w in windows]
        others = []
        for piece, (start, stop) in zip(pieces, cuts, strict=True):
            others += [piece[:start], piece[stop:]]
        taps = _autoregression(others, order, int(known[rows].sum() - known[block].sum()) + 1)
        for u, window, error, (start, stop) in zip(residuals, windows, errors, cuts, strict=True):
            if start < stop:
                needed = u[window.start + start - taps.size + 1 : window.start + stop]
                error[start:stop] = np.convolve(needed - u[window].mean(), taps, "valid")
    seen = [np.where(known[w], error, np.nan) for error, w in zip(errors, windows, strict=True)]
    joined = np.concatenate(seen)
    # A gap adds nothing to the estimate's error. Averaging only the pairs that exist would give
    # no valid autocovariance where, as with opening hours, some lags have few.
    filled = np.nan_to_num(joined - np.nanmean(joined)) / np.sqrt(np.isfinite(joined).mean())
    noise = Noise.from_residuals(filled, _NOISE_LAGS)
    return replace(noise, filtered=True)
