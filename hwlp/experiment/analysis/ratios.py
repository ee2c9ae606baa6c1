r"""A ratio's outcome, linearized on the experiment's own periods.

Let a share :math:`p` of periods be treated. With no treatment the mean denominator is :math:`N_0`
and the ratio :math:`R_0`; with treatment throughout they are :math:`N_1` and :math:`R_1`. If
:math:`R` and :math:`\bar N` are pooled over both arms, treatment moves :math:`Y_t - R N_t` by

.. math:: (R_1 - R_0) \, N_0 N_1 / \bar N.

So the divisor :math:`N_0 N_1 / \bar N`, which is :math:`\bar N` unless the denominator responds,
puts the effect in the ratio's units. The arms enter only through that divisor and a constant,
neither of which moves the randomization test's p-value.
"""

from dataclasses import replace

import numpy as np

from hwlp.core._checks import Array
from hwlp.core.errors import InputError
from hwlp.core.inference.fit import local_projection
from hwlp.experiment import regressors
from hwlp.experiment.analysis.alignment import path_of, with_assignment
from hwlp.experiment.analysis.specification import Specification
from hwlp.experiment.reading import Sums, TimeSeries

_CLEAR = 3  # standard errors. Allowing for a smaller response would mostly add noise.


def on_own_scale(
    series: TimeSeries, schedule: TimeSeries | None, spec: Specification
) -> TimeSeries:
    """The series with its ratio, if it has one, linearized as above."""
    if series.sums is None:
        return series

    def during_experiment(values: Array) -> TimeSeries:
        return with_assignment(replace(series, outcome=values), schedule, True, spec.stamps).series

    above = during_experiment(series.sums.numerator)
    below = during_experiment(series.sums.denominator)
    assert above.outcome is not None and below.outcome is not None and below.assignment is not None
    ratio, volume = Sums(above.outcome, below.outcome).ratio_and_volume()
    deviations = series.sums.deviations(ratio)

    response = _response(below, spec)
    share = np.nanmean(below.assignment[~np.isnan(below.outcome)]) if response else 0.0
    untreated, treated = volume - share * response, volume + (1 - share) * response
    if min(untreated, treated) <= 0:
        raise InputError(
            "The ratio's denominator vanishes in one arm, so there is no ratio to compare. "
            "Analyze the sums instead, with `aggregate='sum'` and no `per`."
        )
    outcome = ratio + deviations * volume / (untreated * treated)
    if response:
        # This constant makes the untreated mean R_0, which is the base of the percentage.
        effect = _total_effect(during_experiment(outcome), spec)[0]
        outcome += share * effect * (1 - treated / volume)
    return replace(series, outcome=outcome)


def _response(denominator: TimeSeries, spec: Specification) -> float:
    """The effect of lasting treatment on the denominator, or 0 if it is not clear."""
    try:
        effect, se = _total_effect(denominator, spec)
    except InputError:  # the analysis proper explains what is wrong with such data
        return 0.0
    return effect if abs(effect) > _CLEAR * se else 0.0


def _total_effect(series: TimeSeries, spec: Specification) -> tuple[float, float]:
    """The sum of the response curve by least squares, and its standard error."""
    periods = len(series.times)
    names = regressors.resolve_controls(
        spec.controls, series.step.total_seconds(), periods, periods
    )
    found = regressors.observations(series, names)
    regressors.check_size(periods, spec.last_lag + 1)
    fit = local_projection(found.outcome, path_of(series), spec.last_lag, controls=found.controls)
    total = fit.estimate(np.ones(spec.last_lag + 1))
    return total.value, total.se
