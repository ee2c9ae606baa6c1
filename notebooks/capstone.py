# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Capstone: one trial on an unknown grid
#
# A utility can send its households a signal that says "power is expensive now". It is confident
# that load falls at once. What it does not know is what happens **one to two hours later**: is load
# still down, or are people already catching up? You have four weeks, and one try, to find out.
#
# ```{admonition} The brief
# :class: tip
# - **Report** the effect of one half-hour of signal, added up over lags 2, 3 and 4, in watts per
#   household, with a 95 % interval.
# - **The trial** is 1,344 half-hours from 1 March 2027, 00:00 UTC.
# - **The design** may have a share of at most 30 %, and its treated spells may average at most two
#   hours. These limits are on the design, and not on the one path that you draw.
# - **Engineers say** that an effect can last five hours (lag 10), and no longer.
# - **You have** eight weeks of load with no signal.
# ```
#
# The grid is simulated, and its response is drawn from a seed. Your instructor will tell you which
# of two ways to work.
#
# - **On trust.** Enter the seed that you were given. The truth is then on your computer, and only
#   you can keep yourself from looking.
# - **Sealed.** Set `sealed = True`, and put the instructor's `history.csv` beside this notebook. You
#   will hand in a schedule and get the readings back.
#
# Each exercise builds on the one before. The self-checks see only whether you kept to the brief, and
# not whether you chose well.

# %% tags=["parameters"]
seed = 0
sealed = False

# %%
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import hwlp
from hwlp import plots
from hwlp.capstone import Grid
from hwlp.exhibits import show_figure

plots.use_style()
grid = None if sealed else Grid(seed)
history = pd.read_csv("history.csv", parse_dates=["time"]) if sealed else grid.history()

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(7.2, 2.8))
ax.plot(np.arange(672) / 48, history["load"][-672:], linewidth=1)
ax.set(xlabel="days, from a Monday", ylabel="load (watts)")
show_figure(
    fig,
    "The last two weeks of the history.",
    name="capstone-history",
    alt="Half-hourly load with an evening peak each day, and noise around it.",
)

# %% [markdown]
# ## Before the trial
#
# ```{exercise} Know the noise
# :label: capstone-noise
# Decide which calendar controls the analysis needs. Remove them from the history, and describe what
# is left: how large is it, and how long does it linger? Will the closed form for uncorrelated noise
# be a good guide?
# ```
#
# ```{solution-start} capstone-noise
# :class: dropdown
# ```
# Load has a daily shape that changes within the hour, and weekends are higher, so we control for the
# half-hour of the day and the day of the week. What is left stays correlated for hours. The closed
# form assumes that it does not, so the design should be calibrated.

# %%
controls = ["slot", "weekday"]
calendar = hwlp.calendar_controls(pd.DatetimeIndex(history["time"]), controls)
gamma = hwlp.Noise.from_residuals(hwlp.residualize(history["load"], calendar), 12).autocovariance
print(f"residual SD {gamma[0] ** 0.5:.0f} watts")
print("correlation after 0.5, 2 and 6 hours:", (gamma[[1, 4, 12]] / gamma[0]).round(2))

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} Design
# :label: capstone-design
# Turn the brief into a call of `hwlp.design`, and store the result in `plan`. Justify the target, the
# number of lags, the share and the limit on persistence. What is the smallest effect that you can
# expect to detect? How much longer would independent draws at the same share need?
# ```
#
# ```{solution-start} capstone-design
# :class: dropdown
# ```
# The report is the delayed target. Two buffer lags take the regression to lag 10, so that no effect is
# left out. Information grows with the share up to one half, so we use the whole budget. A treated spell
# averages $1/\{(1-p)(1-r)\}$ periods, and two hours are four periods, which caps the persistence.
#
# This is the paper's method: a Markov design and least squares. The whitened estimator is also within
# the brief, and the plan's table of alternatives shows what it would gain.

# %%
cap = hwlp.max_persistence(0.3, active_spell=4)
plan = hwlp.design(
    history, target="delayed", buffer=2, periods=1344, share=0.3, r_max=cap, controls=controls
)
print(plan)

# %% tags=["self-check"]
assert plan.periods == 1344 and plan.period_seconds == 1800, "That is not the trial's length."
asked = plan.menu[0].weights
assert asked.nonzero()[0].tolist() == [2, 3, 4] and set(asked) == {0, 1}, "Check the target."
assert plan.share <= 0.3 + 1e-3, "The share is over the budget."
assert plan.law().mean_active_spell <= 4.01, "Treated spells are too long."

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} Commit
# :label: capstone-commit
# Write down now what you will report, the detectable effect, which interval comes first, and the
# seed of your draw. Then draw the schedule once with `hwlp.schedule`, and store it in `timetable`.
# ```
#
# ```{solution-start} capstone-commit
# :class: dropdown
# ```
# We will report the delayed target with the plan's controls, and put first the interval that the
# plan's route names. The detectable effect is the one printed above. The seed is 1, and we keep
# whatever path it gives: redrawing to taste would change the law that the randomization test relies
# on.

# %%
timetable = hwlp.schedule(plan, start="2027-03-01", tz="UTC", seed=1)
print(f"route: {plan.route}\n{timetable}")

# %% tags=["self-check"]
assert timetable.plan.to_dict() == plan.to_dict(), "The schedule comes from another plan."
assert timetable.frame["start"].iloc[0] == pd.Timestamp("2027-03-01", tz="UTC"), "Check the start."

# %% [markdown]
# ```{solution-end}
# ```
#
# ## The trial
#
# On trust, the next cell runs the trial. Sealed, it writes `plan.json` and `schedule.csv`, and
# stops with an error because there are no readings yet. Hand in both, put the `readings.csv` that
# you get back beside this notebook, and run the cell again.

# %%
if not sealed:
    readings = grid.run(timetable)
elif Path("readings.csv").exists():
    readings = pd.read_csv("readings.csv", parse_dates=["time"])
    assert np.array_equal(readings["assignment"], timetable.frame["assignment"]), (
        "This is not the schedule that ran: go back to the plan and seed that you handed in."
    )
else:
    plan.save("plan.json", force=True)
    timetable.save("schedule.csv", force=True)
    raise FileNotFoundError("No readings.csv yet: hand in plan.json and schedule.csv.")
readings.head(3)

# %% [markdown]
# ## After the trial
#
# ```{exercise} Analyze
# :label: capstone-analyze
# Analyze `readings` as you said you would, with `hwlp.analyze`, and store what it returns in `result`.
# Compare the standard error with the planned one, and respond to every warning.
# ```
#
# ```{solution-start} capstone-analyze
# :class: dropdown
# ```
# The schedule carries its plan, so nothing is left to choose. The two standard errors are estimates
# from different weeks, and need only be close.

# %%
result = hwlp.analyze(readings, schedule=timetable)
print(f"{result}\n\nstandard error: planned {plan.se:.1f}, found {result.se:.1f}")

# %% tags=["self-check"]
assert result.targets[0]["weights"] == plan.menu[0].weights.tolist(), "Use the planned target."
assert result.settings["r"] == plan.r, "Analyze under the design that ran."

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} Report
# :label: capstone-report
# Write at most 300 words for the utility, with one figure of the response curve. Answer its question,
# say how sure you are, and name one thing that this trial cannot tell it.
# ```
#
# ```{solution-start} capstone-report
# :class: dropdown
# ```
# A good report gives the estimate in watts with its interval, and reads the sign only if the interval
# excludes zero. It uses a simultaneous band for the curve. It does not treat a small randomization
# p-value as proof about the target alone, since that test's null is no effect at any lag. Four weeks
# in March say nothing about other seasons, or about households who have grown used to the signal.

# %%
low, high = result.ci
verdict = "still down" if high < 0 else "above normal" if low > 0 else "not clearly up or down"
print(f"One to two hours after a signal, load is {verdict}.")
print(f"The three effects add up to {result.estimate:.1f} watts ({low:.1f} to {high:.1f}).")

ax = plots.response(result.curve, (result.band["lower"], result.band["upper"]))
ax.set(xlabel="half-hours since the signal", ylabel="effect on load (watts)")
show_figure(
    ax.figure,
    "The estimated response, with a 95 % simultaneous band.",
    name="capstone-estimate",
    alt="An estimated response curve that starts below zero and rises, inside a shaded band.",
)

# %% [markdown]
# ```{solution-end}
# ```

# %% [markdown] tags=["instructor"]
# ## For marking
#
# With `seed` set to a team's, this notebook shows what the worked solution achieves on that team's grid,
# and `reveal` gives the true curve. To score the team's own trial, first replace `result` by
# `hwlp.analyze("readings.csv", plan="plan.json", schedule="schedule.csv")`.
#
# About one correct analysis in twenty misses the truth, so mark the decisions and not the miss. An error
# of more than three standard errors is a reason to look for a mistake.

# %% tags=["instructor"]
true_curve = Grid(seed).reveal()
truth = true_curve[2:5].sum()
print(f"truth {truth:.1f}, estimate {result.estimate:.1f}")
print(f"error: {(result.estimate - truth) / result.se:+.1f} standard errors")
print(f"the interval covers the truth: {result.ci[0] <= truth <= result.ci[1]}")

band = result.band["lower"], result.band["upper"]
ax = plots.response(result.curve, band, label="estimate", band_label="95 % simultaneous band")
ax.plot(true_curve, color="#333333", linestyle="--", label="truth")
ax.set(xlabel="half-hours since the signal", ylabel="effect on load (watts)")
ax.legend(loc="lower right")
show_figure(
    ax.figure,
    "The estimate against the hidden response.",
    name="capstone-truth",
    alt="The estimated curve and its band, with the true curve dashed.",
)
