"""The paper's rule for which inference comes first (section 6.2)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from .._checks import nonnegative, whole
from ..designs.base import Design
from .hac import hac_bandwidth

MAX_NORMAL_PERSISTENCE = 0.95


@dataclass(frozen=True)
class Route:
    """`name` is `hac` or `randomization`, and `reasons` says in words why it is not `hac`."""

    name: str
    reasons: tuple[str, ...]
    bandwidth: int
    spells: float


def inference_route(
    design: Design, periods: int, *, spells: int | None = None, min_spells: float = 30
) -> Route:
    """Randomization first if r > 0.95, the bandwidth cap binds, or treated spells are few.

    r is the design's lag-one correlation. `spells` is the realized number of treated spells; it
    defaults to a fifth percentile, by a Poisson approximation that errs on the low side. The
    paper leaves `min_spells` to the experimenter.
    """
    variance, first = design.autocovariance(1)
    r = float(np.clip(first / variance, -0.999999, 0.999999))
    rule, expected = hac_bandwidth(r, periods), design.expected_spells(periods)
    low = max(0.0, expected + float(ndtri(0.05)) * math.sqrt(expected))
    count = low if spells is None else whole(spells, "spells")
    reasons = []
    if r > MAX_NORMAL_PERSISTENCE + 1e-12:
        reasons.append(f"the persistence, {r:.3g}, is above {MAX_NORMAL_PERSISTENCE}")
    if rule.cap_binds:
        reasons.append(f"the HAC bandwidth is capped at {rule.lags} lags, short of {rule.raw}")
    if count < nonnegative(min_spells, "min_spells"):
        verb = "may be as few as" if spells is None else "number"
        reasons.append(f"treated spells {verb} {int(count)}, under {min_spells:g}")
    return Route("randomization" if reasons else "hac", tuple(reasons), rule.lags, count)
