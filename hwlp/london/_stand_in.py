"""A simulated year with the calendar effects and the autocovariance of the statistics."""

import numpy as np
from scipy import fft
from scipy.linalg import solve_toeplitz

from .._checks import Array, Seed
from ..noise import Noise
from ..series.calendar import calendar_controls
from ..series.controls import ControlMatrix, Projection
from ._statistics import Statistics, calendar_codes, half_hours

_EFFECTS = ("weekslot", "month")
_PASSES = 8


def stand_in(statistics: Statistics, rng: Seed) -> Array:
    """The calendar fit plus a sum of waves with random phases.

    Fixed amplitudes keep the sample autocovariance from varying with the seed. Like a real
    residual, the waves are made orthogonal to the calendar; that takes away some power, which
    a few passes put back.
    """
    times, noise = half_hours(statistics.year), statistics.noise(_EFFECTS)
    calendar = Projection(ControlMatrix(calendar_controls(times, _EFFECTS), times.size).matrix)
    target = _spectrum(noise, times.size)
    waves = np.sqrt(target) * np.exp(2j * np.pi * np.random.default_rng(rng).random(target.size))
    for _ in range(_PASSES):
        residual = calendar.residuals(fft.irfft(waves, times.size, norm="ortho"))
        waves *= np.sqrt(target / _spectrum(Noise.from_residuals(residual, noise.lags), times.size))
    slot, month = calendar_codes(times)
    fit = statistics.week.to_numpy().T.ravel()[slot] + statistics.months.to_numpy()[month]
    return fit + residual * np.sqrt(noise.variance / residual.var())


def _spectrum(noise: Noise, periods: int) -> Array:
    """That of the autoregression which matches every stored lag.

    It is positive everywhere. Cutting the autocovariance off would leave holes in the spectrum,
    and tapering it would fill the troughs.
    """
    gamma = noise.autocovariance
    phi = solve_toeplitz(gamma[:-1], gamma[1:])
    return (gamma[0] - phi @ gamma[1:]) / np.abs(fft.rfft(np.r_[1, -phi], periods)) ** 2
