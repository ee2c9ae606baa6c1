"""The checks and comparisons that a plan reports beside its recommendation."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..designs.base import Design
from ..designs.markov import Markov
from ..errors import InputError
from ..inference.filtering import Filtering
from ..noise import Noise
from ..risk.sandwich import design_risk
from .calibration import RECENT, Calibration, sample_noise
from .durations import DAY, in_words
from .methods import Method

_SLOW_HORIZON = 32  # past this, a run-length search is too slow to run unasked


def durations(periods: int, step: float, fewest: int) -> list[int]:
    """Round lengths, in periods, on either side of the planned one."""
    days = [1, 2, 4, 7, 14, 28, 56, 91, 182, 365, 730, 1460]
    lengths = [int(d * DAY / step) for d in days]
    shorter = [n for n in lengths if fewest <= n < 0.9 * periods][-4:]
    return [*shorter, periods, *([n for n in lengths if n > 1.1 * periods] or [2 * periods])[:2]]


def stability(method: Method, calibration: Calibration, law: Design) -> dict[str, Any]:
    """Each half of the history on its own: its best r, and how the plan fares on it."""
    chosen, spreads, regrets = [], [], []
    for half in calibration.halves():
        if method.filter is None:
            noise = sample_noise(half)
        else:
            recent = half[-RECENT:]
            known = ~np.isnan(recent)
            left = Filtering(method.filter, known)(recent) / np.sqrt(known.mean())
            noise = Noise(sample_noise(left).autocovariance, filtered=True)
        local = replace(method, noise=noise)
        own = local.markov()
        chosen.append(own.persistence)
        spreads.append(float(np.sqrt(local.losses(law)[0] / method.losses(law)[0])))
        if isinstance(law, Markov):
            regrets.append(float(own.curve[law.persistence] / own.loss))
    return {"r": chosen, "relative_se": spreads, "regret": max(regrets, default=None)}


def alternatives(
    paper: Method, calibration: Calibration | None, chosen: tuple[str, str], law: Design
) -> list[dict[str, Any]]:
    """Each estimator with each family: its gain on the primary target, beside its tail bias."""
    methods, rows = {"ols": paper}, []
    if calibration is not None:
        with suppress(InputError):  # a history too short to whiten
            whitening = calibration.whitening
            methods["whitened"] = replace(paper, noise=whitening.noise, filter=whitening.filter)
    target = paper.menu[0]
    base = design_risk(target, paper.best("markov"), noise=paper.noise)
    for estimator, method in methods.items():
        for family in ("markov", "runs"):
            planned = (estimator, family) == chosen
            if family == "runs" and target.horizon > _SLOW_HORIZON and not planned:
                continue
            with suppress(InputError):  # caps that this family cannot meet
                best = law if planned else method.best(family)
                gain = float(base / method.losses(best)[0])
                row = {"estimator": estimator, "design": family, "planned": planned, "gain": gain}
                rows.append(row | method.exposure(best, target))
    return rows


def plan_warnings(evidence: dict[str, Any], alpha: float, step: float) -> list[str]:
    """What the evidence gives cause to worry about."""
    found = []
    if too_many_false_positives(evidence, alpha):
        found.append(
            f"HAC intervals gave {evidence['false_positives']['rate']:.1%} false positives in the "
            f"replay, against a nominal {alpha:.1%}. Rely on the randomization test."
        )
    if halves := evidence["stability"]:
        if (halves["regret"] or 1) > 1.2:
            found.append(
                "The halves of the history favour different designs. Calibrate on the part that is "
                "most like the experiment."
            )
        if max(halves["relative_se"]) > 1.25 * min(halves["relative_se"]):
            found.append(
                "One half of the history is much noisier than the other, so the standard error "
                "depends on when you run. Plan for the noisier half."
            )
    if (replayed := evidence["false_positives"]) and "planned" in replayed:
        ratio = replayed["spread"] / replayed["planned"]
        if abs(np.log(ratio)) > 0.1 + 2 / np.sqrt(2 * replayed["replays"]):
            found.append(
                f"Replayed on the last {in_words(replayed['periods'] * step)} of the history, the "
                f"estimate's spread is {ratio:.2f} times the planned standard error for "
                "that length."
            )
    return found


def too_many_false_positives(evidence: dict[str, Any], alpha: float) -> bool:
    """Whether the replayed rate is clearly, and materially, above the nominal one."""
    replayed = evidence["false_positives"]
    return bool(replayed) and replayed["rate"] > max(1.4 * alpha, alpha + 3 * replayed["se"])
