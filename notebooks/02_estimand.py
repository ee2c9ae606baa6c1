# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (chapter-estimand)=
# # What is being estimated?
#
# We mean to choose a design by comparing variances. That is fair only if every design estimates
# the same thing. Does it?
#
# The quantity on which an estimator settles as the data grow is its **estimand**. For the most
# natural regression, the estimand changes when the design does. This chapter shows why, and
# which controls hold it still.
#
# ```{admonition} In this chapter (section 3 of the paper)
# :class: tip
# You will learn to
#
# - define the response curve by potential outcomes, with no mention of a design;
# - work out what a regression on the current assignment alone estimates;
# - show that the path-adjusted projection recovers the curve under any persistence;
# - recognize when its assumptions fail.
# ```

# %% tags=["parameters"]
seed = 2
replications = 500

# %% tags=["hide-input"]
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.linalg import toeplitz

import hwlp
from hwlp import plots
from hwlp.exhibits import show_figure, show_table

plots.use_style()
rng = np.random.default_rng(seed)

# %% [markdown]
# ## The wrong way first
#
# The assignment is randomized, so it is tempting to compare treated periods with control periods
# and stop there. Take a price signal that lowers load by 60 watts at once and by 45 in the next
# half-hour, with no noise at all. We try two repeating schedules, each on half of the time.

# %%
for schedule in [[1, 1, 0, 0], [1, 1, 1, 1, 0, 0, 0, 0]]:
    A = np.array(schedule)
    Y = -60 * A - 45 * np.roll(A, 1)
    print(f"{schedule}: treated minus control = {Y[A == 1].mean() - Y[A == 0].mean()}")

# %% [markdown]
# The first schedule gives the immediate effect, −60. The second gives −82.5, although the
# households behave exactly as before. In the second, three of the four treated periods follow
# another treated period, and only one of the four control periods does. So half of the earlier
# signal's effect is credited to the current one.
#
# The **naive local projection** makes this comparison at every horizon: it regresses $Y_{t+h}$ on
# $A_t$ and a constant. The **path-adjusted** projection regresses $Y_t$ on a constant and all of
# $A_t,\ldots,A_{t-H}$ together. We run both on the response curve of the
# [first chapter](chapter-problem), in experiments so long that noise hardly matters.

# %%
g = np.array([-60, -45, -20, 10, 15, 10, 5, 3, 2])  # watts, at horizons 0 to 8
H, T = len(g) - 1, 100_000


def mean_load(A):
    return 400 + np.convolve(A, g)[: len(A)]


data, naive, adjusted = {}, {}, {}
for r in [-0.5, 0.0, 0.7]:
    A = hwlp.Markov(r).draw(T, rng=rng)
    Y = mean_load(A) + rng.normal(0, 50, T)
    data[r] = Y, A
    naive[r] = hwlp.naive_projection(Y, A, H)
    adjusted[r] = hwlp.local_projection(Y, A, H)

# %% tags=["hide-input"]
fig, axes = plt.subplots(1, 2, figsize=(7.2, 3.6), sharey=True)
panels = {"naive": naive, "path-adjusted": {r: fit.curve for r, fit in adjusted.items()}}
for ax, (title, curves) in zip(axes, panels.items(), strict=True):
    ax.plot(g, color="#d4d4d4", linestyle="-", linewidth=7, label="true curve")
    for (r, curve), marker, color in zip(curves.items(), "vos", plots.COLORS, strict=False):
        ax.plot(curve, marker=marker, markersize=4, color=color, linewidth=1.4, label=f"$r={r:g}$")
    ax.set(title=title, xlabel="horizon $h$ (half-hours)")
axes[0].set_ylabel("estimated effect (watts)")
axes[1].legend(loc="lower right")
show_figure(
    fig,
    "One response curve, estimated under three persistences by two regressions.",
    name="naive-and-adjusted",
    alt="On the left, three naive curves differ widely and only the one for persistence zero follows the truth. On the right, all three path-adjusted curves lie on the truth.",
)

# %% [markdown]
# On the left, three designs tell three stories. At persistence 0.7 the immediate effect is far too
# large, and the rise in load at horizons 3 and 4 has turned into a fall. More data would not help.
# On the right, the three curves coincide.
#
# To explain the picture, we must first say what the true curve is.
#
# ## Effects of a path
#
# In a one-off trial each subject has two potential outcomes, with treatment and without. Here the
# outcome can depend on the whole history of the signal. So for every path
# $a_{1:T}=(a_1,\ldots,a_T)$ of zeros and ones there is a **potential outcome** $Y_t(a_{1:T})$: the
# load we would see in period $t$ if that path were used.
#
# There are $2^T$ paths, and we get to try one. Learning anything takes assumptions.
#
# ```{admonition} Assumption 1 (identification)
# :class: theorem
# :name: assumption-1
# 1. **The path determines the outcome.** We observe $Y_t=Y_t(A_{1:T})$. If units affect one
#    another, the outcome is their aggregate, with those spillovers included.
# 2. **No anticipation.** Two paths that agree up to period $t$ give the same mean outcome at $t$.
# 3. **The design is followed.** Assignments come from a randomization fixed in advance, which may
#    use recorded pre-treatment states. Given what it uses, each new draw is independent of the
#    potential outcomes to come.
# 4. **Effects add up, and end.** After calendar and pre-treatment controls are removed, and with
#    $a_j=0$ before the start,
#
# $$
# E\,Y_t(a_{1:T})=\mu_t+\sum_{\ell=0}^{H_0}g_\ell\,a_{t-\ell}.
# $$
# ```
#
# Part 4 defines the curve. The number $g_\ell$ is the change in the mean outcome when we switch on
# the single period $\ell$ steps back, and leave the rest of the path alone. It is the same whatever
# that rest may be. Our example is built this way, as flipping one period shows.

# %%
for r in [-0.5, 0.9]:  # two very different surroundings
    off = hwlp.Markov(r).draw(14, rng=rng)
    on = off.copy()
    off[3], on[3] = 0, 1
    change = mean_load(on) - mean_load(off)
    assert np.allclose(change, np.r_[0, 0, 0, g, 0, 0])
    print(change.astype(int))

# %% [markdown]
# Nothing happens before the flip (part 2), and nothing after $H_0=8$ more periods (part 4). No
# design appears in this definition: $g$ is a fact about the households.
#
# A Markov design uses nothing but its own last assignment. So by part 3 the path actually drawn
# says nothing about the noise, and the data follow
#
# $$
# Y_t=\mu_t+\sum_{\ell=0}^{H}g_\ell A_{t-\ell}+\varepsilon_t ,
# $$
#
# with $\varepsilon_t$ uncorrelated with the assignments. We take $H\ge H_0$, and leave a horizon
# that is too short to [a later chapter](chapter-carryover). We also treat $\mu_t$ as a constant.
# If it has a daily cycle, add indicators for the time of day to each regression. By the
# Frisch–Waugh–Lovell theorem, that is the same as removing the cycle from every variable first.
#
# ## The path-adjusted projection stays put
#
# Write $\widetilde A_t$ for the assignment less its mean, and stack its lags as
# $X_t=(\widetilde A_t,\ldots,\widetilde A_{t-H})'$.
#
# ```{admonition} Lemma 1 (the target does not depend on the design)
# :class: theorem
# :name: lemma-1
# Let $Y_t=\alpha+X_t'g+\varepsilon_t$ with $E[X_t\varepsilon_t]=0$. If $Q_X=E[X_tX_t']$ is
# invertible, the population slopes in the regression of $Y_t$ on $X_t$ are $g$, whatever the
# persistence.
# ```
#
# **Why.** The population slopes are $Q_X^{-1}E[X_tY_t]$. The lags have mean zero and are
# uncorrelated with the noise, so
#
# $$
# E[X_tY_t]=E[X_tX_t']\,g=Q_Xg .
# $$
#
# The design enters twice, through $Q_X$ and through its inverse, and cancels.
#
# We can compute population slopes with no simulation error. Nine lags take only 512 patterns. We
# list them, and run a regression of the mean outcome on any lags we like, weighting each pattern
# by its probability. That is the chance of its oldest assignment, times the chance of each step
# after it. In the code, `P[a, b]` is the chance of a step from `a` to `b`, and `p` is the share of
# periods that are treated.

# %%
windows = np.array(list(product([0, 1], repeat=H + 1)))  # column ℓ holds A(t − ℓ)
outcomes = windows @ g


def population_slopes(outcomes, lags, r, p=0.5):
    P = hwlp.Markov(r, p).transition
    oldest = np.where(windows[:, -1], p, 1 - p)
    probability = oldest * P[windows[:, 1:], windows[:, :-1]].prod(axis=1)
    X = windows[:, lags] - p
    return np.linalg.solve(X.T * probability @ X, X.T * probability @ outcomes)


# %%
every_lag = np.arange(H + 1)
for r, p in product([-0.2, 0.0, 0.5, 0.95], [0.2, 0.5]):
    assert np.allclose(population_slopes(outcomes, every_lag, r, p), g)

for r, fit in adjusted.items():  # the three long experiments
    assert np.all(np.abs(fit.curve - g) < 4.5 * fit.se)
    print(f"r = {r:4}: largest error {np.abs(fit.curve - g).max():.1f} watts")

# %% [markdown]
# The slopes equal $g$ at every persistence, and for any treated share $p$.
#
# The condition on $Q_X$ is not idle. Under strict alternation, on-off-on-off, $A_t$ always equals
# $A_{t-2}$, and no amount of data can separate $g_0$ from $g_2$. A Markov design with $|r|<1$ is
# safe, because [its matrix has an inverse](proposition-3).
#
# ## The naive projection is a mixture
#
# Leaving out the other lags is a case of omitted-variable bias, and the design says exactly how
# the omitted variables are correlated with the included one.
#
# ```{admonition} Proposition 1 (what the naive projection estimates)
# :class: theorem
# :name: proposition-1
# Suppose that assignments $k$ periods apart have correlation $r^{|k|}$, with $|r|<1$, and that the
# noise is uncorrelated with them. The population slope of $Y_{t+h}$ on $A_t$ alone is
#
# $$
# \beta_h^{\text{naive}}(r)=\sum_{\ell=0}^{H}g_\ell\,r^{|h-\ell|}.
# $$
# ```
#
# **Why.** A simple regression's slope is a covariance over a variance. The outcome $Y_{t+h}$
# contains the terms $g_\ell A_{t+h-\ell}$. Each of those assignments is $|h-\ell|$ periods from
# $A_t$, so
#
# $$
# \frac{\operatorname{Cov}(g_\ell A_{t+h-\ell},\,A_t)}{\operatorname{Var}(A_t)}=g_\ell\,r^{|h-\ell|}.
# $$
#
# Add over $\ell$. The noise contributes nothing.
#
# The effect we want, $g_h$, gets weight 1. Its neighbours get weight $r$, theirs $r^2$, and so on.
# The weights do not sum to 1, so the result is not even an average of the effects. We check the
# formula against the 512 patterns, and against the long experiments. (`toeplitz` builds the matrix
# of weights $r^{|h-\ell|}$ from its first row. The `bandwidth` makes a standard error allow for
# correlated residuals, as [a later chapter](chapter-dependence) explains.)


# %%
def mixture(g, r):
    return toeplitz(r ** np.arange(len(g))) @ g


for r, h in product(np.linspace(-0.9, 0.9, 7), range(H + 1)):
    assert np.isclose(population_slopes(outcomes, [h], r)[0], mixture(g, r)[h])

for r, (Y, A) in data.items():
    se = hwlp.local_projection(Y, A, 0, bandwidth=100).se[0]  # of one naive slope
    assert np.all(np.abs(naive[r] - mixture(g, r)) < 5 * se)

print("true: ", g)
print("naive:", mixture(g, 0.7).round().astype(int))

# %% [markdown]
# At $r=0.7$ the true effect at horizon 3 is +10 watts, and the naive estimand is −28. The large
# early reductions have leaked into it. The next figure follows two horizons across all designs.

# %% tags=["hide-input"]
grid = np.linspace(-0.9, 0.9, 61)
fig, axes = plt.subplots(1, 2, figsize=(7.2, 3.4), sharey=True)
for ax, h in zip(axes, [0, 3], strict=True):
    still = [population_slopes(outcomes, every_lag, r)[h] for r in grid]
    ax.plot(grid, still, label="path-adjusted")
    ax.plot(grid, [mixture(g, r)[h] for r in grid], label="naive")
    ax.scatter(
        list(naive),
        [naive[r][h] for r in naive],
        color="#333333",
        zorder=3,
        label="naive, simulated",
    )
    ax.set(title=f"horizon {h}", xlabel="persistence $r$")
axes[0].set_ylabel("estimand (watts)")
axes[1].legend(loc="lower left")
show_figure(
    fig,
    "The path-adjusted estimand is flat in the persistence. The naive one moves.",
    name="estimand-by-persistence",
    alt="Two panels, each with a flat line and a falling curve that cross at persistence zero. Simulated points lie on the curve.",
)

# %% [markdown]
# The lines meet at $r=0$. Under coin flips the omitted lags are uncorrelated with $A_t$, and do
# no harm to the estimand. (At horizon 3 the leaks also nearly cancel for mildly negative $r$, but
# that is an accident of this curve.)
#
# The naive slope is not meaningless elsewhere. It is the difference in load, $h$ periods on,
# between times when the signal was on and times when it was off, *with all the signals that
# usually come before and after*. If you want to describe one particular tariff schedule, that may
# be your question. But it belongs to that schedule, so comparing its variance across designs would
# compare answers to different questions.
#
# ## A response at one horizon only
#
# The paper's statement of Proposition 1 names two exceptions to the mixing: $r=0$, and a response
# with only one nonzero component. Let us try the second, with an effect at horizon 4 and nowhere
# else.

# %%
spike = -60 * np.eye(H + 1)[4]
seen = np.array([population_slopes(windows @ spike, [h], 0.7)[0] for h in range(H + 1)])

assert np.allclose(seen, -60 * 0.7 ** np.abs(every_lag - 4))
assert np.flatnonzero(np.isclose(seen, spike)).tolist() == [4]
print(seen.round(1))

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(7.2, 2.9))
ax.bar(every_lag, spike, width=0.35, color="#bbbbbb", label="true effect")
plots.response(seen, ax=ax, label="naive estimand")
ax.set(xlabel="horizon $h$ (half-hours)", ylabel="effect (watts)", ylim=(-65, 5))
ax.legend(loc="lower left")
show_figure(
    fig,
    "An effect at horizon 4 alone, as the naive projection sees it at persistence 0.7.",
    name="single-component",
    alt="One bar at horizon 4, and a V-shaped curve that touches its tip but is below zero at every other horizon too.",
)

# %% [markdown]
# The naive projection gets horizon 4 right, and reports eight effects that do not exist.
#
# ```{admonition} Caution: a single nonzero effect is safe only at its own horizon
# :class: warning
# :name: caution-single-component
# The formula in Proposition 1 is correct, but its exception needs a qualifier. If $g_k$ is the
# only nonzero effect, then $\beta_h^{\text{naive}}=g_k\,r^{|h-k|}$. This equals $g_h$ at $h=k$. At
# every other horizon $g_h$ is zero, while the naive slope is nonzero and depends on $r$, unless
# $r=0$.
# ```
#
# ## One horizon at a time
#
# Local projections are usually run as a separate regression for each horizon, with controls for
# the past. Path adjustment can be written that way too:
#
# $$
# \begin{aligned}
# Y_{t+h}={}&\alpha_h+\beta_hA_t\\
# &+\Gamma_h'(A_{t+1},\ldots,A_{t+h})'\\
# &+\Lambda_h'(A_{t-1},\ldots,A_{t+h-H})'+u_{t+h}.
# \end{aligned}
# $$
#
# The second line is the unusual one: it controls for **future** assignments. Variables measured
# after treatment are normally bad controls, because holding them fixed blocks part of the
# treatment's effect. Here we want to block it. Switching on now makes later signals more likely,
# and $g_h$ is the effect of this one signal alone. The later signals come from our own coin, so
# conditioning on them reveals nothing about the noise.
#
# Now rename $t+h$ as $t$. The regressors are just $A_t,\ldots,A_{t-H}$ again, with a different one
# singled out. So on the same outcomes, the $H+1$ regressions reproduce the single one exactly.

# %%
Y, A = (series[:2_000] for series in data[0.7])
by_horizon = []
for h in range(H + 1):
    t = np.arange(H, len(Y)) - h
    future = [A[t + k] for k in range(1, h + 1)]
    past = [A[t - k] for k in range(1, H - h + 1)]
    X = np.column_stack([A[t], *future, *past, np.ones(len(t))])
    by_horizon.append(np.linalg.lstsq(X, Y[t + h])[0][0])

assert np.allclose(by_horizon, hwlp.local_projection(Y, A, H).curve)
print(np.round(by_horizon, 1))

# %% [markdown]
# Are both sets of controls needed? Past assignments carry the effects at horizons beyond $h$, and
# future ones carry those before $h$. Each set therefore removes one side of the mixture. We check
# this at horizon 3. In terms of lags of $Y_{t+3}$, the future is lags 0 to 2 and the past is lags
# 4 to 8.

# %%
h, future, past = 3, [0, 1, 2], [4, 5, 6, 7, 8]
controls = {"none": [], "past": past, "future": future, "both": future + past}
slopes = {}
for r, (name, lags) in product([-0.5, 0.0, 0.3, 0.7], controls.items()):
    slopes[name, r] = population_slopes(outcomes, [h, *lags], r)[0]
    uncontrolled = np.where(np.isin(every_lag, lags), 0, g)
    assert np.isclose(slopes[name, r], mixture(uncontrolled, r)[h])

# %% tags=["hide-input"]
show_table(
    pd.Series(slopes)
    .unstack()
    .loc[list(controls)]
    .rename(columns="r = {:g}".format)
    .rename_axis("controls"),
    "The estimand at horizon 3, in watts, by the assignments that are controlled for. The true effect is 10.",
    name="horizon-controls",
    formats="{:.1f}",
)

# %% [markdown]
# Only the last row is constant. The familiar recipe, controlling for the past alone, gets the sign
# wrong at $r=0.7$.
#
# ## When the assumption fails
#
# Lemma 1 protects against correlated assignments, and nothing more. Here are two ways to lose it.
#
# **Someone overrides the coin.** Suppose an operator can sense unusually high demand. She sends
# the signal with probability 0.7 when the noise is positive, and 0.3 when it is not. The path
# still looks like fair coin flips, but part 3 is broken. The estimate should be off by the
# difference in mean noise between treated and control periods, which the cell calls `gap`.

# %%
estimates = []
for _ in range(replications):
    noise = rng.normal(0, 50, 1_344)
    A = 1.0 * (rng.random(noise.size) < np.where(noise > 0, 0.7, 0.3))
    estimates.append(hwlp.local_projection(mean_load(A) + noise, A, H, bandwidth=0).curve[0])

gap = 2 * (0.7 - 0.3) * 50 * np.sqrt(2 / np.pi)  # mean noise, treated minus control
assert abs(np.mean(estimates) - g[0] - gap) < 4 * np.std(estimates) / np.sqrt(replications)
print(f"true immediate effect {g[0]}, average estimate {np.mean(estimates):.0f}")

# %% [markdown]
# About half of the effect vanishes, because the signal is sent when load would have been high
# anyway. Other lags cannot repair that.
#
# **Households tire.** Suppose that load creeps back by 40 watts whenever the signal has been on
# for three periods in a row. Effects no longer add up, so part 4 is broken.

# %%
tired = outcomes + 40 * windows[:, :3].all(axis=1)
totals = {r: population_slopes(tired, every_lag, r).sum() for r in [-0.5, 0.0, 0.7]}

assert np.all(np.diff(list(totals.values())) > 1)
for r, total in totals.items():
    print(f"r = {r:4}: path-adjusted cumulative estimand {total:.1f} watts")

# %% [markdown]
# Now even the path-adjusted estimand moves with the design. It is the best additive approximation
# over the patterns that the design tends to produce, and persistent designs produce more long
# spells. The same can happen if long spells drive some households to opt out.
#
# So a cap on spell length is more than a courtesy to customers. It also keeps the experiment
# where the additive model is believable. And even when all is well, $g$ describes the *aggregate*
# response to a common signal. It is not one household's effect, or a price elasticity.
#
# ```{admonition} What to remember
# :class: important
# - The response curve is defined by potential outcomes, before any design is chosen.
# - The naive projection estimates $\sum_\ell g_\ell r^{|h-\ell|}$, which changes with the design.
# - Controlling for past and future assignments recovers $g$. One regression on all the lags does
#   it for every horizon at once.
# - Under Assumption 1 the design then affects only precision, which is the subject of the
#   [next chapter](chapter-information).
# ```
#
# ## Exercises
#
# ```{exercise} Undo the mixture
# :label: estimand-unmix
# A report on a Markov switchback with persistence 0.5 gives the naive slopes −50, −40 and −5 at
# horizons 0, 1 and 2. Assume that the effects end at horizon 2 and that the slopes have no
# sampling error. Find the three true effects, and store them in `unmixed`. Does the signal ever
# raise load?
# ```
#
# ```{solution-start} estimand-unmix
# :class: dropdown
# ```
# Proposition 1 gives three linear equations in three unknowns. Their solution has a positive last
# effect: load rebounds at horizon 2, which the report hid.

# %%
unmixed = np.linalg.solve(toeplitz([1, 0.5, 0.25]), [-50, -40, -5])
print(unmixed.round(1))

# %% tags=["self-check"]
reported = [population_slopes(windows[:, :3] @ unmixed, [k], 0.5)[0] for k in range(3)]
assert np.allclose(reported, [-50, -40, -5], atol=0.1)

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} The fewest controls
# :label: estimand-fewest
# Under a Markov design, you do not need all eight other lags to make the slope on lag 3 equal
# $g_3$. Find the smallest set that works for every curve and every persistence, and explain why it
# does. You can try out sets with `population_slopes`. Store the lags as a list, `fewest_controls`.
# ```
#
# ```{solution-start} estimand-fewest
# :class: dropdown
# ```
# The two neighbours are enough. In a Markov chain, the best linear forecast of lag 5, 6, 7 or 8 from
# lags 2 to 4 uses lag 4 alone. So the omitted effects at those lags all load on lag 4, and those at
# lags 0 and 1 load on lag 2. None reaches lag 3.
#
# The neighbours' own slopes are mixtures, and the omitted lags add to the noise, so the full
# regression is still the better one to run.

# %%
fewest_controls = [2, 4]
print(population_slopes(outcomes, [3, *fewest_controls], 0.7).round(1))


# %% tags=["self-check"]
def recovers(lags):
    slope = population_slopes(windows @ np.exp(every_lag), [3, *lags], 0.6)[0]
    return np.isclose(slope, np.exp(3))


assert recovers(fewest_controls)
for lag in fewest_controls:
    assert not recovers(set(fewest_controls) - {lag}), "A smaller set works."

# %% [markdown]
# ```{solution-end}
# ```
