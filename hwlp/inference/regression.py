"""The distributed-lag regression, prepared once so that many paths can be tried on it."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from .._checks import Array, numbers, whole
from ..errors import InputError
from ..series.controls import ControlMatrix, Projection


class Regression:
    """Y_t on A_t, ..., A_{t−H} and controls, over the periods marked `usable`.

    Series lie on a regular grid, so a lag is a distance on the clock and never a row count.
    """

    def __init__(
        self,
        usable: NDArray[np.bool_],
        horizon: int,
        controls: Any = None,
        filter: ArrayLike | None = None,
    ) -> None:
        self.periods, self.horizon = usable.size, whole(horizon, "horizon")
        self.controls = ControlMatrix(controls, self.periods)
        self.filter = None if filter is None else numbers(filter, "The filter")
        usable = usable & (np.arange(self.periods) >= horizon)
        if self.filter is not None:
            usable = complete_windows(usable, self.filter.size)
        self.rows = np.flatnonzero(usable)
        if self.rows.size <= horizon + 2:
            raise self._too_few(1)
        matrix = self.controls.matrix
        self.projection = Projection(
            matrix[self.rows] if self.filter is None else self._select(matrix.toarray())
        )
        if self.rows.size <= horizon + 1 + self.projection.rank:
            raise self._too_few(self.projection.rank)

    def clean(self, values: Array) -> Array:
        """Columns on the grid, filtered, cut to the usable rows and freed of the controls."""
        return self.projection.residuals(self._select(values))

    def lags(self, path: NDArray[Any]) -> Array:
        """The cleaned lag matrix of a path."""
        padded = np.r_[np.zeros(self.horizon), path]
        return self.clean(sliding_window_view(padded, self.horizon + 1)[:, ::-1])

    def _select(self, values: Array) -> Array:
        if self.filter is None:
            return values[self.rows]
        from scipy.signal import oaconvolve

        taps = self.filter.reshape(-1, *[1] * (values.ndim - 1))
        return oaconvolve(np.nan_to_num(values), taps, axes=0)[self.rows]

    def _too_few(self, control_columns: int) -> InputError:
        return InputError(
            f"Only {self.rows.size:,} periods have an outcome and a known assignment at every "
            f"lag: too few for {self.horizon + 1} lags and {control_columns} control columns. "
            "Shorten the horizon, use fewer controls or give more data."
        )


def complete_windows(known: NDArray[np.bool_], length: int) -> NDArray[np.bool_]:
    """Whether each period and the `length` − 1 before it are all known."""
    position = np.arange(known.size)
    return position - np.maximum.accumulate(np.where(known, -1, position)) >= length


def identified(grams: Array, rows: int) -> NDArray[np.bool_]:
    """Whether each cleaned cross-product matrix X'X of 0/1 lags has full rank."""
    floor = 1e-11 * rows * np.eye(grams.shape[-1])
    try:
        np.linalg.cholesky(grams - floor)  # far cheaper than eigenvalues, and nearly always enough
    except np.linalg.LinAlgError:
        return np.linalg.eigvalsh(grams - floor)[..., 0] > 0
    return np.ones(grams.shape[:-2], dtype=bool)
