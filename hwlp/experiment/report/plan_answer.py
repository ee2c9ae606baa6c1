"""The opening of a plan's summary: the decision, the precision, and what would do better."""

from hwlp.core.designs.markov import Markov
from hwlp.experiment.durations import in_words
from hwlp.experiment.report.wording import meaning, number, percent
from hwlp.experiment.results.plan import PlanFields, unscreened_design

_WORTH_CHANGING = 1.1  # the least gain for which another estimator is suggested


def decision(plan: PlanFields) -> str:
    law, step = unscreened_design(plan), plan.period_seconds
    text = (
        f"Run for {in_words(plan.periods * step)} ({plan.periods:,} periods of {in_words(step)}). "
        f"Switch every {in_words(law.mean_run * step).removeprefix('1 ')} on average"
    )
    if not isinstance(law, Markov):
        return f"{text}, with spell lengths drawn from the plan's table."
    text += f", at random: a Markov design with persistence r = {plan.r:.3g}."
    if law.share != 0.5:
        text += (
            f" Treatment is on {percent(100 * law.share)} of the time, in spells of "
            f"{in_words(law.mean_active_spell * step)} on average."
        )
    return text


def precision(plan: PlanFields) -> str:
    text = f"This can detect an effect of {amount(plan, plan.mde)}"
    if plan.evidence.untreated_mean:
        text += f" of {number(plan.evidence.untreated_mean)}"
    return (
        f"{text} ({100 * plan.power:g}% power, {100 * plan.alpha:g}% level). Expect a standard "
        f"error of {number(plan.se)}, in {_units(plan)}.{_verdict(plan)}"
    )


def amount(plan: PlanFields, effect: float) -> str:
    """An effect, and its percentage of the untreated mean if the plan has one."""
    mean = plan.evidence.untreated_mean
    if not mean:
        return number(effect)
    return f"{number(effect)}, or {percent(100 * effect / abs(mean))} of the untreated mean"


def question(plan: PlanFields) -> str:
    text = meaning(plan.target, plan.targets[plan.target], plan.period_seconds)
    if plan.estimator == "whitened" or plan.design == "runs":
        method = "Whitening" if plan.estimator == "whitened" else "A run-length design"
        text += (
            f" {method} is a bet that the effect has ended by lag {plan.horizon + plan.buffer}: "
            "a longer one biases the estimate."
        )
    return text


def forecast_advice(plan: PlanFields) -> str:
    """What the forecast estimator would save, or has saved."""
    if plan.history is None:
        return "With no history, this assumes uncorrelated noise. Give `history` to calibrate it."
    if plan.estimator == "forecast":
        text = "The analysis subtracts a forecast learned from the history."
        saved = plan.evidence.gain_over_ols
        if saved is None:
            return text
        if saved < _WORTH_CHANGING:
            return f"{text} That saves little or no time here, against least squares."
        return f"{text} Least squares would need {saved:.1f} times as long."
    gain = plan.evidence.forecast_gain
    if gain is None:
        return ""
    if gain < _WORTH_CHANGING:
        return "The forecast estimator would save little or no time here."
    shorter = in_words(plan.periods * plan.period_seconds / gain)
    return (
        f"With `estimator='forecast'`, about {shorter} would be as precise: "
        f"{gain:.1f} times shorter."
    )


def _verdict(plan: PlanFields) -> str:
    """Whether the length is enough for the effect that the plan was asked to detect."""
    asked = plan.evidence.detection
    if asked is None:
        return ""
    mean, needed = plan.evidence.untreated_mean, asked.periods_needed
    effect = f"{asked.effect:g}"
    if mean:
        effect = f"{number(asked.effect)} ({percent(100 * asked.effect / abs(mean))})"
    if plan.mde <= asked.effect:
        if needed is None or needed >= plan.periods:
            return f" That is enough to detect {effect}."
        shorter = in_words(needed * plan.period_seconds)
        return f" That is enough to detect {effect}, and {shorter} would do."
    if needed is None:
        return f" That is not enough to detect {effect}, and no length within the limits is."
    longer = in_words(needed * plan.period_seconds)
    return f" That is not enough to detect {effect}: run for {longer} ({needed:,} periods)."


def _units(plan: PlanFields) -> str:
    if plan.history:
        return f"the units of {plan.history.outcome}"
    return "the outcome's units" if plan.limits.noise_sd else "standard deviations of the noise"
