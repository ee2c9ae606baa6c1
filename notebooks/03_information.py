# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (chapter-information)=
# # What a Markov design reveals
#
# You can choose how often the treatment switches. What does that choice do to the precision of
# the estimated response curve?
#
# In a regression, precision comes from regressors that vary, and that vary separately from one
# another. Ours are the lags of a single on/off signal. If the signal rarely switches, its lags
# are near copies of each other and their effects are hard to tell apart. This chapter turns that
# thought into one matrix, and inverts the matrix by hand.
#
# ```{admonition} In this chapter (section 4.1 of the paper)
# :class: tip
# You will learn to
#
# - describe a switchback by two numbers, its share and its persistence;
# - derive the information matrix and its tridiagonal inverse;
# - turn the inverse into standard errors;
# - translate a treatment budget and a cap on spell length into limits on the design.
# ```

# %% tags=["parameters"]
seed = 3
replications = 4_000

# %% tags=["hide-input"]
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.linalg import toeplitz

import hwlp
from hwlp import ledger, plots
from hwlp.exhibits import show_figure, show_table

plots.use_style()
rng = np.random.default_rng(seed)

# %% [markdown]
# ## Two numbers describe the design
#
# A **Markov switchback** decides each period's assignment $A_t\in\{0,1\}$ by a coin whose bias
# depends only on the previous period. Two numbers fix it.
#
# - The **share** $p$ is the long-run fraction of treated periods. A design with $p=1/2$ is
#   **balanced**.
# - The **persistence** $r$ is the correlation between $A_t$ and $A_{t-1}$.
#
# For $r\ge0$ there is a simple recipe: with probability $r$ repeat the last period, and
# otherwise toss a fresh coin that shows "treat" with probability $p$. A run of consecutive
# periods in one state is a **spell**. Here are four designs.

# %% tags=["hide-input"]
examples = [hwlp.Markov(-0.7), hwlp.Markov(0.0), hwlp.Markov(0.7), hwlp.Markov(0.7, share=0.15)]
fig, axes = plt.subplots(4, figsize=(7.2, 3.8), sharex=True)
for design, ax in zip(examples, axes, strict=True):
    plots.assignment(design.draw(144, rng=rng), ax=ax)
    ax.set_title(f"persistence {design.persistence:g}, share {design.share:g}", loc="left")
    ax.set_xlabel("period (half-hours)")
    ax.label_outer()
show_figure(
    fig,
    "Three days of half-hours under four Markov designs. Shaded periods are treated.",
    name="markov-paths",
    alt="Four strips of treated periods: rapid alternation, coin flips, long spells, and a few isolated spells.",
)

# %% [markdown]
# The recipe gives the two transition probabilities,
#
# $$
# \Pr(A_t=1\mid A_{t-1}=1)=p+(1-p)r,\qquad \Pr(A_t=1\mid A_{t-1}=0)=p(1-r),
# $$
#
# and these make sense for negative $r$ too, as long as both stay between 0 and 1.
#
# ## The information matrix
#
# Centre the assignment, $\widetilde A_t=A_t-p$, and stack its lags up to the horizon $H$ as
# $X_t=(\widetilde A_t,\ldots,\widetilde A_{t-H})'$. These are the regressors of the
# [path-adjusted projection](chapter-estimand). Their second-moment matrix $Q_H=E[X_tX_t']$ is
# the **information matrix**.
#
# Start small: six periods and $H=2$. Each row of the lag matrix is the row above, shifted one
# place.

# %%
path = np.array([1, 1, 1, 0, 0, 0])
X = hwlp.lag_matrix(path, horizon=2) - 0.5
print(X)
print(X.T @ X / len(X))

# %% [markdown]
# The diagonal is $1/4$, the variance of a fair coin. Neighbouring lags agree in three rows out of
# four, so their entry is positive. In a long experiment these averages settle to a formula. We
# take the chain of assignments to be **stationary**: its first period is treated with probability
# $p$, and so every later one is too. The covariance of $A_t$ with $A_{t-k}$ then depends only on
# $k$, and is called the **autocovariance**.
#
# ```{admonition} Proposition 2 (information under any share)
# :class: theorem
# :name: proposition-2
# The transition probabilities are valid when
# $r_{\min}(p)=\max\{-p/(1-p),\,-(1-p)/p\}\le r\le1$. In the stationary chain
#
# $$
# E[\widetilde A_t\widetilde A_{t-k}]=p(1-p)\,r^{|k|},\qquad
# Q_H(p,r)=p(1-p)\,\bigl(r^{|i-j|}\bigr)_{i,j=0}^H .
# $$
#
# Treated spells last $1/\{(1-p)(1-r)\}$ periods on average, and control spells $1/\{p(1-r)\}$.
# ```
#
# **Why.** The two transition probabilities differ by exactly $r$, so
# $E[A_t\mid A_{t-1}]=p(1-r)+rA_{t-1}$. Subtract $p$ from both sides:
#
# $$
# E[\widetilde A_t\mid A_{t-1},A_{t-2},\ldots]=r\,\widetilde A_{t-1}.
# $$
#
# Each step back multiplies the forecast by $r$, so the forecast from $k$ periods back is
# $r^k\widetilde A_{t-k}$. Multiply by $\widetilde A_{t-k}$, whose variance is $p(1-p)$, and take
# expectations.
#
# A treated spell ends in each period with probability $(1-p)(1-r)$, whatever its age. Its length
# is therefore geometric, with the reciprocal as its mean. Control spells work alike. Finally,
# $p+(1-p)r\ge0$ and $p(1-r)\le1$ give the two terms of $r_{\min}$.
#
# We can check the matrix without this argument. With $H=4$ there are only 32 windows of five
# assignments, so we list them all and weight each by its probability.

# %%
p, r, H = 0.3, 0.6, 4
treat = {0: p * (1 - r), 1: p + (1 - p) * r}  # Pr(treated | previous state)

Q_listed = np.zeros((H + 1, H + 1))
for window in product([0, 1], repeat=H + 1):  # oldest period first
    chances = np.array([p] + [treat[a] for a in window[:-1]])
    probability = np.where(window, chances, 1 - chances).prod()
    x = np.array(window[::-1]) - p
    Q_listed += probability * np.outer(x, x)

assert np.allclose(Q_listed, p * (1 - p) * toeplitz(r ** np.arange(H + 1)))
assert np.allclose(Q_listed, hwlp.information(hwlp.Markov(r, p), H))
print(Q_listed.round(4))

# %% [markdown]
# A matrix that is constant along each diagonal, as this one is, is called **Toeplitz**. One long
# simulated path checks the spell lengths. (The paper and the package call treated spells *active*,
# and control spells *inactive*.)

# %%
found = hwlp.spells(hwlp.Markov(r, p).draw(1_000_000, rng=rng))
formulas = {"active": 1 / ((1 - p) * (1 - r)), "inactive": 1 / (p * (1 - r))}

for state, formula in formulas.items():
    lengths = getattr(found, state)
    assert abs(lengths.mean() - formula) < 4 * lengths.std() / np.sqrt(lengths.size)
    print(f"{state} spells: simulated mean {lengths.mean():.3f}, formula {formula:.3f}")

# %% [markdown]
# At $p=1/2$ both means are $2/(1-r)$. This is the handiest way to read a persistence: $r=0.7$
# means a switch every 6.67 periods on average, which for half-hourly data is 3 hours 20 minutes.
#
# ## The Toeplitz inverse
#
# Variances come from the inverse of $Q_H$. Unless $r=0$, every entry of $Q_H$ is nonzero. Yet its
# inverse is **tridiagonal**: zero except on the diagonal and next to it. That is why the paper can
# solve the design problem in closed form.
#
# ```{admonition} Proposition 3 (the balanced design and its inverse)
# :class: theorem
# :name: proposition-3
# For $p=1/2$ and $|r|<1$, the information matrix is $Q_H(r)=\tfrac14(r^{|i-j|})$, and for $H\ge1$
#
# $$
# Q_H(r)^{-1}=\frac{4}{1-r^2}
# \begin{pmatrix}
# 1 & -r & & & \\
# -r & 1+r^2 & -r & & \\
# & \ddots & \ddots & \ddots & \\
# & & -r & 1+r^2 & -r\\
# & & & -r & 1
# \end{pmatrix}.
# $$
# ```
#
# **Why.** Replace each lag by its surprise, the part that the period before could not forecast:
# $e_t=\widetilde A_t-r\widetilde A_{t-1}$. The oldest lag has no predecessor in the window, so
# it is only rescaled. In matrix form,
#
# $$
# DX_t=\begin{pmatrix}e_t\\ \vdots\\ e_{t-H+1}\\ \sqrt{1-r^2}\,\widetilde A_{t-H}\end{pmatrix},
# \qquad
# D=\begin{pmatrix}1&-r&&\\&\ddots&\ddots&\\&&1&-r\\&&&\sqrt{1-r^2}\end{pmatrix}.
# $$
#
# A surprise is uncorrelated with everything before it, so these $H+1$ variables are uncorrelated.
# Each has variance $(1-r^2)/4$. Hence $DQ_HD'=\tfrac{1-r^2}{4}I$, which rearranges to
#
# $$
# Q_H^{-1}=\frac{4}{1-r^2}\,D'D .
# $$
#
# Each row of $D$ touches only two neighbouring lags, so $D'D$ is tridiagonal. Multiplying out
# gives the entries above. The cell below builds the inverse in three ways, for many designs.


# %%
def tridiagonal_inverse(r, H):
    diagonal = np.r_[1, np.full(H - 1, 1 + r**2), 1]
    neighbours = np.eye(H + 1, k=1) + np.eye(H + 1, k=-1)
    return 4 / (1 - r**2) * (np.diag(diagonal) - r * neighbours)


for r, H in product(np.linspace(-0.95, 0.95, 39), [1, 2, 8, 48]):
    D = np.eye(H + 1) - r * np.eye(H + 1, k=1)
    D[H, H] = np.sqrt(1 - r**2)
    numerical = np.linalg.inv(hwlp.information(hwlp.Markov(r), H))
    assert np.allclose(tridiagonal_inverse(r, H), numerical)
    assert np.allclose(4 / (1 - r**2) * D.T @ D, numerical)

# %% tags=["hide-input"]
matrices = {
    "Information $Q_8$": hwlp.information(hwlp.Markov(0.7)),
    "Its inverse": tridiagonal_inverse(0.7, 8),
}
fig, axes = plt.subplots(1, 2, figsize=(7.2, 3.0))
for ax, (title, matrix) in zip(axes, matrices.items(), strict=True):
    image = ax.imshow(matrix, cmap="RdBu", vmin=-matrix.max(), vmax=matrix.max())
    ax.set(title=title, xlabel="lag $j$", ylabel="lag $i$")
    ax.grid(False)
    fig.colorbar(image, ax=ax, label="entry")
show_figure(
    fig,
    "At persistence 0.7 the information matrix is full, and its inverse has three diagonals.",
    name="toeplitz-inverse",
    alt="Two heat maps. The first fades away from its diagonal. The second has a positive diagonal, negative neighbours and zeros elsewhere.",
)

# %% [markdown]
# ## From information to standard errors
#
# The **benchmark** is the simplest setting for the outcome: $Y_t=X_t'g+\varepsilon_t$, with errors
# that have mean zero and variance $\sigma^2$ and are uncorrelated over time, whatever path was
# drawn.
#
# The next result also looks beyond it, and needs two more terms. The **score** is the regressors
# times the error, $X_t\varepsilon_t$. Its **long-run covariance** is $T$ times the covariance of
# its average over a long experiment. The arrow $\Rightarrow$ means that a distribution converges.
#
# ```{admonition} Proposition 4 (covariance of the estimated curve)
# :class: theorem
# :name: proposition-4
# In the benchmark with $|r|<1$, least squares on $T$ periods satisfies
#
# $$
# \sqrt T(\hat g-g)\Rightarrow N\bigl(0,\;V_H(r)\bigr),\qquad V_H(r)=\sigma^2Q_H(r)^{-1}.
# $$
#
# If the errors are correlated, and the score $X_t\varepsilon_t$ has long-run covariance
# $\Omega_H=\sum_kE[X_t\varepsilon_t\varepsilon_{t-k}X_{t-k}']$, then
# $V_H=Q_H^{-1}\Omega_HQ_H^{-1}$.
# ```
#
# **Why.** The least-squares error is
#
# $$
# \sqrt T(\hat g-g)=\Bigl(\frac1T\sum_tX_tX_t'\Bigr)^{-1}\frac1{\sqrt T}\sum_tX_t\varepsilon_t .
# $$
#
# The first factor tends to $Q_H^{-1}$. The second is a scaled sum, which a central limit theorem
# makes normal with covariance $\Omega_H$. (Such a theorem needs a little more than two moments;
# independent errors from one distribution are enough.) In the benchmark only the term $k=0$ of
# $\Omega_H$ survives. It equals $\sigma^2Q_H$, and cancels one of the two inverses.
#
# This is a claim about large $T$, so we watch it take hold. Given a path, the variance of $\hat g$
# is exactly $\sigma^2(X'X)^{-1}$. We average $T$ times that over simulated paths, and compare the
# sum of its diagonal with the limit's. (Here `X` is a stack of lag matrices, one for each path,
# and `X.mT` transposes each.)

# %%
design, H = hwlp.Markov(0.7), 8
V = tridiagonal_inverse(0.7, H)
excess = {}
for T in [100, 200, 400, 800]:
    X = hwlp.lag_matrix(design.draw(T + H, replications, rng=rng), H) - 0.5
    variance = T * np.linalg.inv(X.mT @ X).mean(axis=0)
    excess[T] = np.trace(variance) / np.trace(V) - 1

slope = np.polyfit(np.log(list(excess)), np.log(list(excess.values())), 1)[0]
assert -1.5 < slope < -0.7

# %% tags=["hide-input"]
show_table(
    pd.Series(excess, name="excess over the limit").rename_axis("periods T").to_frame(),
    f"Total variance of the curve at persistence 0.7. The excess falls like T to the power {slope:.1f}.",
    name="covariance-convergence",
    formats="{:.1%}",
)

# %% [markdown]
# Doubling the length about halves the excess, so the limit is a good guide once an experiment has
# a hundred spells or so. It remains to check the normal shape. We draw errors that are far from
# normal, run the regressions, and standardize one coefficient by the formula.

# %%
T = 1_000
X = hwlp.lag_matrix(design.draw(T + H, replications, rng=rng), H) - 0.5
errors = rng.exponential(size=(replications, T, 1)) - 1  # skewed, with variance 1
g_error = np.linalg.solve(X.mT @ X, X.mT @ errors)[..., 0]

z = np.sqrt(T) * g_error[:, 4] / np.sqrt(V[4, 4])
inside = np.mean(np.abs(z) < 1.96)
assert abs(inside - 0.95) < 4 * np.sqrt(0.95 * 0.05 / replications)
print(f"{inside:.1%} of the standardized errors lie within ±1.96")

# %% [markdown]
# Now read the inverse as a covariance matrix. Its diagonal grows with $|r|$, so persistence makes
# **every single** $\hat g_h$ noisier. But for $r>0$ the neighbouring entries are negative: when
# one lag's effect is overestimated, the next is underestimated. In a **sum** of effects, those
# errors cancel.

# %% tags=["hide-input"]
fig, axes = plt.subplots(1, 2, figsize=(7.2, 3.5), sharex=True, sharey=True)
for ax, persistence in zip(axes, [0.0, 0.9], strict=True):
    cloud = rng.multivariate_normal([0, 0], tridiagonal_inverse(persistence, 1), 600)
    ax.scatter(*cloud.T, s=6, alpha=0.5, color=plots.COLORS[0])
    ax.axline((0, 0), slope=-1, color=plots.COLORS[1], linestyle="--", label="sum exactly right")
    ax.set(title=f"persistence {persistence:g}", xlabel=r"$\sqrt{T}(\hat g_0-g_0)/\sigma$")
    ax.set_aspect("equal")
axes[0].set_ylabel(r"$\sqrt{T}(\hat g_1-g_1)/\sigma$")
axes[0].legend(loc="upper right")
show_figure(
    fig,
    "Errors in two neighbouring effects (H = 1). Persistence stretches the cloud, but along the line on which their sum is right.",
    name="error-clouds",
    alt="A round cloud of errors under coin flips, and a long thin cloud along the falling diagonal under persistence 0.9.",
)

# %% [markdown]
# So persistence moves precision from some questions to others. The
# [next chapter](chapter-persistence) finds the best trade for a given question.
#
# ## When treatment is scarce
#
# A utility cannot call a high-price event half of the time. Suppose the share is fixed at a
# budget $p_0$, and that the report will be a weighted sum $c'g$. Its **risk** is $c'V_Hc$: the
# variance of the estimate, times $T$.
#
# ```{admonition} Corollary 1 (a fixed budget)
# :class: theorem
# :name: corollary-1
# With $R_H(r)=(r^{|i-j|})$, the benchmark risk is
#
# $$
# \mathcal R_c(p_0,r)=\frac{\sigma^2}{p_0(1-p_0)}\,c'R_H(r)^{-1}c .
# $$
#
# The share only rescales it, so the allowed values of $r$ rank as they do in a balanced design.
# Caps $L_{1,\max}$ and $L_{0,\max}$ on the mean treated and control spell require
#
# $$
# r\le1-\frac{1}{(1-p_0)L_{1,\max}},\qquad r\le1-\frac{1}{p_0L_{0,\max}} .
# $$
# ```
#
# ```{admonition} Corollary 2 (choosing the share)
# :class: theorem
# :name: corollary-2
# At a given $r$, the risk is proportional to $1/\{p(1-p)\}$. The best share is $1/2$ if that is
# allowed, and the largest allowed share if all are below $1/2$.
# ```
#
# **Why.** By Proposition 2, $p$ enters $Q_H$ only through the factor $p(1-p)$, which rises up to
# $p=1/2$. The caps come from solving the two mean spell lengths for $r$.
#
# To check, we minimize the risk over a grid at several shares, and measure the spells of the
# design that sits exactly on a cap.

# %%
c = np.array([0, 0, 1, 1, 1, 0, 0, 0, 0])  # the effects at lags 2 to 4, added up
shares = [0.05, 0.10, 0.14, 0.25, 0.50]
grid = np.linspace(0, 0.7, 71)
risk = np.array([[c @ hwlp.covariance(hwlp.Markov(r, p)) @ c for r in grid] for p in shares])

assert len(set(risk.argmin(axis=1))) == 1  # Corollary 1: one best r for every share
assert np.all(np.diff(risk, axis=0) < 0)  # Corollary 2: a larger share always helps

capped = hwlp.Markov(hwlp.max_persistence(0.1, active_spell=6), share=0.1)
lengths = hwlp.spells(capped.draw(1_000_000, rng=rng)).active
assert abs(lengths.mean() - 6) < 4 * lengths.std() / np.sqrt(lengths.size)

# %% [markdown]
# (table-1)=
# The paper's Table 1 puts numbers on both corollaries. The information scale is $4p_0(1-p_0)$, the
# precision relative to a balanced design. The other columns give the largest persistence at which
# treated spells average three hours, or six: 6 or 12 periods. Here, as throughout the book, each
# of our numbers is [compared with the paper's](ledger).

# %%
table_1 = pd.DataFrame(
    {
        "information scale": risk[-1, 0] / risk[:, 0],
        "r max (3 h)": [hwlp.max_persistence(p, active_spell=6) for p in shares],
        "r max (6 h)": [hwlp.max_persistence(p, active_spell=12) for p in shares],
    },
    index=shares,
)

# %% tags=["hide-input"]
ledger.compare(
    "Table 1",
    table_1,
    "What a treatment budget costs, and the persistence that a spell cap allows.",
)
ledger.compare_text(
    "information",
    {
        "lowest r at a share of 0.10": hwlp.min_persistence(0.1),
        "mean run at r = 0.7 (half-hours)": hwlp.Markov(0.7).mean_run,
        "mean run at r = 0.7 (hours)": hwlp.Markov(0.7).mean_run / 2,
        "mean run at r = 0.95 (half-hours)": hwlp.Markov(0.95).mean_run,
        "mean run at r = 0.95 (hours)": hwlp.Markov(0.95).mean_run / 2,
    },
    "Run lengths, and the limit on alternation.",
)

# %% [markdown]
# A 5 % budget keeps 19 % of the information, so the experiment must run more than five times as
# long. A small share also rules out alternation. Treatment cannot return every other period if it
# is on only a tenth of the time, and at that share the persistence cannot fall below −0.111.
#
# ## The chain forgets
#
# The central limit theorem above needs distant periods to be nearly independent. This last section
# shows that they are, and can wait for a second reading.
#
# Take any event $E$ about the path up to some time, and any event $F$ about the path from $k$
# periods later. If they were independent, $|\Pr(E\cap F)-\Pr(E)\Pr(F)|$ would be zero. Its largest
# value over all such events is the **mixing coefficient** $\alpha(k)$, and a series **mixes** if
# $\alpha(k)$ falls to zero as the gap $k$ grows.
#
# ```{admonition} Lemma 2 (uniform mixing)
# :class: theorem
# :name: lemma-2
# Take a class of Markov designs whose shares stay away from 0 and 1, and whose persistences stay
# away from $r_{\min}(p)$ and 1. Let $\rho_{\max}<1$ be the largest $|r|$ in it. One constant $C$
# then gives $\alpha(k)\le C\rho_{\max}^k$ for the whole class. The lag vector $X_t$ obeys the same
# bound with $k-H$ in place of $k$. If the errors are independent of the assignment and mix too,
# so does the score $X_t\varepsilon_t$.
# ```
#
# **Why.** In a Markov chain the past reaches the future only through the states at the two ends of
# the gap. Those two states have covariance $p(1-p)r^k$. Let $\Delta_E$ be the change in the
# probability of $E$ when the state at its end goes from 0 to 1, and define $\Delta_F$ likewise.
# Then $\Pr(E\cap F)-\Pr(E)\Pr(F)$ is that covariance times $\Delta_E\Delta_F$. Each $\Delta$ is at
# most 1 in size, and is 1 for the event that the state itself is treated. So
# $\alpha(k)=p(1-p)|r|^k$ and $C=1/4$ will do.
#
# The vector $X_t$ looks back $H$ periods, which shortens the gap by $H$. For the score, the
# coefficient of two independent processes taken together is at most the sum of their own.
#
# We check the exact value by brute force, over all events about two periods on each side of the
# gap.

# %%
events = np.array(list(product([0, 1], repeat=4)))  # each a subset of the four 2-period paths

for p, r, k in product([0.2, 0.5], [-0.2, 0.5, 0.9], [1, 3, 10]):
    P = hwlp.Markov(r, p).transition
    joint = np.einsum("a,ab,bc,cd->abcd", [1 - p, p], P, np.linalg.matrix_power(P, k), P)
    joint = joint.reshape(4, 4)  # rows: the past; columns: the future
    dependence = joint - np.outer(joint.sum(axis=1), joint.sum(axis=0))
    alpha = np.abs(events @ dependence @ events.T).max()
    assert np.isclose(alpha, p * (1 - p) * abs(r) ** k, atol=1e-14)

# %% [markdown]
# The bound weakens as $r$ approaches 1. That is the first sign that very persistent designs need
# [a different kind of inference](chapter-inference).
#
# ```{admonition} What to remember
# :class: important
# - A Markov design has autocovariance $p(1-p)r^{|k|}$. When balanced, it switches every
#   $2/(1-r)$ periods on average.
# - The inverse information matrix is tridiagonal: in the benchmark, only neighbouring estimates
#   are correlated.
# - Persistence makes each effect noisier and makes neighbouring errors cancel.
# - The share sets how much information there is. The persistence sets where it goes.
# ```
#
# ## Exercises
#
# ```{exercise} One effect at a time
# :label: information-single
# Use Proposition 3 to find the variance of an interior coefficient $\hat g_h$, $0<h<H$, relative
# to its variance under coin flips. At what positive persistence has it doubled? Store that value
# in `r_doubling`.
# ```
#
# ```{solution-start} information-single
# :class: dropdown
# ```
# The interior diagonal entries are $4(1+r^2)/(1-r^2)$, which is 4 at $r=0$. The ratio equals 2
# when $1+r^2=2-2r^2$, that is, when $r^2=1/3$.

# %%
r_doubling = np.sqrt(1 / 3)
print(f"r = {r_doubling:.3f}")

# %% tags=["self-check"]
assert r_doubling > 0
assert np.isclose(hwlp.covariance(hwlp.Markov(r_doubling))[4, 4], 2 * 4, rtol=0.01)

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} A design from operating rules
# :label: information-rules
# A utility may treat 20 % of half-hours. Events must average at most two hours, and the pauses
# between them at most six. Find the most persistent design allowed, and store it in
# `allowed_design`. Which rule binds?
# ```
#
# ```{solution-start} information-rules
# :class: dropdown
# ```
# By Corollary 1 the events need $r\le1-1/(0.8\times4)$, and the pauses need
# $r\le1-1/(0.2\times12)$. The second is tighter. At this share a pause is four times as long as
# an event, so six-hour pauses leave only 90 minutes for events.

# %%
allowed_design = hwlp.Markov(min(1 - 1 / (0.8 * 4), 1 - 1 / (0.2 * 12)), share=0.2)
print(f"r = {allowed_design.persistence:.3f}")

# %% tags=["self-check"]
assert allowed_design.share == 0.2
usage = [allowed_design.mean_active_spell / 4, allowed_design.mean_inactive_spell / 12]
assert np.isclose(max(usage), 1, atol=0.01), "One rule should bind, and neither be broken."

# %% [markdown]
# ```{solution-end}
# ```
