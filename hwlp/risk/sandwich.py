"""The one formula: a design, a noise and a filter give the covariance of the estimated curve."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, numbers, whole
from ..designs.base import Design
from ..errors import InputError
from ..noise import Noise
from ..targets import TargetLike, as_target

MAX_CONDITION = 1e12  # the paper's hard exclusion (A.2)


def information(design: Design, horizon: int = 8, *, filter: ArrayLike | None = None) -> Array:
    """Q = E[X_t X_t'] for the centred lags 0 to `horizon`, after any filter."""
    return _smoothed([design], horizon, _self_products(filter))[0]


def covariance(
    design: Design, horizon: int = 8, *, noise: Noise | None = None, filter: ArrayLike | None = None
) -> Array:
    """V = Q⁻¹ Ω Q⁻¹ with Ω_ij = Σ_k γ_u(k) γ_A(k + i − j): T times the variance of ĝ.

    `noise` defaults to white with variance 1. `filter` holds f_0, f_1, ... for an estimator
    that replaces each series x_t by Σ f_k x_{t−k} before least squares; GLS for an AR(1)
    error has the filter (1, −ρ).
    """
    return covariances([design], horizon, noise, filter)[0]


def design_risk(
    target: TargetLike,
    design: Design,
    *,
    noise: Noise | None = None,
    filter: ArrayLike | None = None,
) -> float:
    """tr(W V): T times the large-sample variance of the estimated target. See `covariance`."""
    target = as_target(target)
    return float(target.risk(covariance(design, target.horizon, noise=noise, filter=filter)))


def covariances(
    designs: Sequence[Design], horizon: int, noise: Noise | None, filter: ArrayLike | None
) -> Array:
    """`covariance` for many designs at once."""
    gain = _self_products(filter)
    gamma = (noise or Noise.white()).autocovariance
    # In the score, the filter acts on the noise and on the lags alike.
    kernel = np.convolve(np.r_[gamma[:0:-1], gamma], np.convolve(gain, gain))
    bread = checked_inverse(_smoothed(designs, horizon, gain))
    result = bread @ _smoothed(designs, horizon, kernel) @ bread
    try:
        np.linalg.cholesky(result)
    except np.linalg.LinAlgError:
        raise InputError(
            "The noise gives some contrast a variance of zero or less, so it is not a valid "
            "autocovariance. Keep more of its lags, or use Noise.tapered."
        ) from None
    return result


def checked_inverse(matrices: Array) -> Array:
    """Inverses of information matrices, refused past the conditioning limit."""
    try:
        inverse = np.linalg.inv(matrices)
        # The 1-norm condition number bounds the 2-norm one from above, and costs far less.
        norms = [np.abs(m).sum(axis=-1).max(axis=-1) for m in (matrices, inverse)]
        doubtful = matrices[~(norms[0] * norms[1] <= MAX_CONDITION)]
        if doubtful.size == 0 or np.linalg.cond(doubtful).max() <= MAX_CONDITION:
            return inverse
    except np.linalg.LinAlgError:
        pass
    raise InputError(
        f"The design cannot separate lags 0 to {matrices.shape[-1] - 1}: its information matrix "
        f"is singular, or its condition number passes {MAX_CONDITION:.0e}. "
        "Shorten the horizon or use a less regular design."
    )


def _self_products(filter: ArrayLike | None) -> Array:
    """Σ_j f_j f_{j+k} for every k, negative to positive."""
    taps = numbers([1] if filter is None else filter, "The filter")
    if not taps.any():
        raise InputError("The filter is all zero: start it with 1.")
    return np.convolve(taps, taps[::-1])


def _smoothed(designs: Sequence[Design], horizon: int, kernel: Array) -> Array:
    """Toeplitz matrices with entries Σ_k kernel(k) γ_A(k + i − j), for a symmetric kernel."""
    reach, lags = kernel.size // 2, np.arange(whole(horizon, "horizon") + 1)
    gamma = np.array([design.autocovariance(reach + horizon) for design in designs])
    weights = np.array(
        [
            np.bincount(np.abs(np.arange(-reach, reach + 1) + d), kernel, gamma.shape[1])
            for d in lags
        ]
    )
    return (gamma @ weights.T)[:, np.abs(lags[:, None] - lags)]
