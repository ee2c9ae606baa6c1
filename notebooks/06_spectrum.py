# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (chapter-spectrum)=
# # The design in frequencies
#
# Why does a smooth target want long spells, and a zigzag target rapid switching?
#
# The [closed form](chapter-persistence) gives the answer without much of a reason. This chapter
# supplies one. An assignment path is a mixture of slow and fast waves, and a target asks about some
# of those waves more than others. A good design puts its variation where the target is asking. You
# need no background in spectral analysis: we build the tools as we go.
#
# ```{admonition} In this chapter (appendix A.1 of the paper)
# :class: tip
# You will learn to
#
# - read a spectral density, and find that of a Markov design;
# - write a target's risk as one integral over frequencies, less a correction at the ends;
# - tell when that correction matters;
# - add correlated noise to the same picture;
# - carry a design from one sampling interval to another.
# ```

# %% tags=["parameters"]
seed = 6
replications = 2_000

# %% tags=["hide-input"]
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.linalg import expm

import hwlp
from hwlp import plots
from hwlp.exhibits import show_figure, show_table

plots.use_style()
rng = np.random.default_rng(seed)


def frequency_axis(ax):
    ax.set_xticks(np.pi * np.arange(5) / 4, ["0", "π/4", "π/2", "3π/4", "π"])
    ax.set(xlim=(0, np.pi), xlabel="frequency ω (radians a period)")


# %% [markdown]
# ## A path is a sum of waves
#
# The wave $\cos(\omega t)$ repeats every $2\pi/\omega$ periods. The number $\omega$ is its
# **frequency**. At $\omega=0$ the wave is flat. At $\omega=\pi$ it runs $+1,-1,+1,\ldots$, which is
# as fast as anything can move in discrete time.
#
# Any series of $T$ numbers can be fitted perfectly by a regression on sines and cosines at the
# frequencies $2\pi k/T$. Those regressors are uncorrelated, so the series' mean square splits into
# one part for each frequency. Complex numbers keep the books. Since
# $e^{-i\omega t}=\cos\omega t-i\sin\omega t$, one sum covers the sine and the cosine together:
#
# $$
# I(\omega)=\frac1T\,\Bigl|\sum_t\widetilde A_t\,e^{-i\omega t}\Bigr|^2 .
# $$
#
# This is the **periodogram** of the centred assignment $\widetilde A_t=A_t-\tfrac12$. It is large
# when the path moves in step with a wave of frequency $\omega$. The fast Fourier transform, `fft`,
# computes the sums. Try it on three paths of six periods.


# %%
def periodogram(paths):
    return np.abs(np.fft.fft(np.asarray(paths) - 0.5)) ** 2 / np.shape(paths)[-1]


print("frequency              0    π/3   2π/3      π")
for path in [[1, 1, 1, 1, 1, 1], [1, 1, 1, 0, 0, 0], [1, 0, 1, 0, 1, 0]]:
    assert np.isclose(periodogram(path).mean(), 1 / 4)
    print(path, *(f"{value:5.2f} " for value in periodogram(path)[:4]))

# %% [markdown]
# The constant path has everything at frequency 0, and the alternating path everything at $\pi$. The
# path with one switch is mostly a slow wave. (We print only up to $\pi$, because the remaining
# frequencies mirror these.)
#
# In all three the periodogram averages to $1/4$ over the six frequencies, the mean square of
# $\pm\tfrac12$. **A design has a fixed budget of variation, and can only move it between
# frequencies.**
#
# ## The spectrum of a Markov design
#
# A random path has a random periodogram. To find its mean, multiply out the square. It contains
# $T-|k|$ pairs of periods that lie $k$ apart, and each contributes the autocovariance
# $\gamma_A(k)=E[\widetilde A_t\widetilde A_{t-k}]$. As $T$ grows, the mean tends to
#
# $$
# f_A(\omega)=\sum_{k=-\infty}^{\infty}\gamma_A(k)\,e^{-i\omega k}.
# $$
#
# This is the **spectral density**, or spectrum. We follow the paper's scaling, in which its
# *average* over $-\pi\le\omega\le\pi$ is the variance. Many texts divide by $2\pi$.
#
# A balanced Markov design has [autocovariance](proposition-2) $r^{|k|}/4$. The sum is then two
# geometric series, one for each sign of $k$, and they add up to
#
# $$
# f_A(\omega;r)=\frac14\,\frac{1-r^2}{|1-re^{-i\omega}|^2},
# $$
#
# where the denominator is just $1+r^2-2r\cos\omega$. We check this against the sum itself, and against
# the average periodogram of simulated paths.


# %%
def spectrum(omega, r):
    return (1 - r**2) / (4 * (1 + r**2 - 2 * r * np.cos(omega)))


T, simulated = 1_024, {}
shown, k = 2 * np.pi * np.arange(0, T // 2 + 1, 16) / T, np.arange(-200, 201)
for r in [0.0, 0.7, -0.7]:
    gamma = hwlp.Markov(r).autocovariance(200)[np.abs(k)]
    assert np.allclose(np.cos(np.outer(shown, k)) @ gamma, spectrum(shown, r))

    draws = periodogram(hwlp.Markov(r).draw(T, replications, rng=rng))[:, : T // 2 + 1 : 16]
    simulated[r] = draws.mean(axis=0)
    se = np.sqrt(2 / replications)  # relative; largest at frequencies 0 and π
    assert np.allclose(simulated[r], spectrum(shown, r), rtol=4 * se)

# %% tags=["hide-input"]
half = np.linspace(0, np.pi, 400)
fig, ax = plt.subplots()
for r, dots in simulated.items():
    (line,) = ax.plot(half, spectrum(half, r), label=f"$r={r:g}$")
    ax.plot(shown, dots, "o", markersize=3.5, color=line.get_color())
frequency_axis(ax)
ax.set(ylabel="spectral density $f_A$", ylim=(0, None))
ax.legend(loc="upper center")
show_figure(
    fig,
    "Where three designs spend their variation. Lines are the formula, and dots are average periodograms.",
    name="assignment-spectra",
    alt="A flat line for coin flips, a peak at frequency zero for persistence 0.7, and a peak at pi for persistence minus 0.7.",
)

# %% [markdown]
# Coin flips spread the budget evenly. Persistence piles it on the slow waves, and alternation on the
# fast ones. The area under all three curves is the same.
#
# ## The target is a filter
#
# Now for the other side. A target is a weighted sum $c'g$ of the effects at lags 0 to $H$. Apply the
# same weights to a wave, and you get the wave back, multiplied by a number:
#
# $$
# \sum_{j=0}^Hc_j\,e^{i\omega(t-j)}=C(e^{-i\omega})\,e^{i\omega t},
# $$
#
# where $C(z)=\sum_jc_jz^j$. A weighted sum of lags is called a **filter**, because it lets some
# waves through and blocks others. Its **squared gain** $|C(e^{-i\omega})|^2$ says how much of each
# wave's variance gets through.
#
# With $c=(1,1)$ the gain at frequency 0 is $1+1=2$. At $\pi$ it is $1-1=0$: adding two neighbours
# wipes out a zigzag. Here are the paper's five targets, two of them with
# [weights recovered from its tables](recovered-inputs).


# %%
def squared_gain(omega, c):
    return np.abs(np.polynomial.polynomial.polyval(np.exp(-1j * omega), c)) ** 2


targets = {name: hwlp.Target.named(name).weights for name in hwlp.TARGET_NAMES}
print("squared gain of (1, 1) at 0 and π:", squared_gain(np.r_[0, np.pi], [1, 1]).round(9))

# %% tags=["hide-input"]
fig, axes = plt.subplots(5, 2, figsize=(7.2, 5.6), sharex="col", width_ratios=[1, 2])
for (name, c), (left, right) in zip(targets.items(), axes, strict=True):
    left.bar(range(9), c, color=plots.COLORS[6])
    left.axhline(0, color="#777777", linewidth=0.8)
    left.set(ylim=(-1.2, 1.2), xticks=range(0, 9, 2), xlabel="lag", ylabel=name)
    right.fill_between(half, squared_gain(half, c), color=plots.COLORS[0], alpha=0.7)
    frequency_axis(right)
    right.set_ylim(0, 1.15 * squared_gain(half, c).max())
    if name != "alternating":
        left.set_xlabel("")
        right.set_xlabel("")
axes[0, 0].set_title("Weights $c_j$")
axes[0, 1].set_title("Squared gain $|C|^2$")
show_figure(
    fig,
    "Each target's weights, and the frequencies that it asks about.",
    name="target-gains",
    alt="Five rows. The immediate target has a flat gain. Cumulative and delayed peak at frequency zero, rebound near a third of pi, and alternating at pi.",
)

# %% [markdown]
# The immediate effect needs every frequency equally. The cumulative effect needs mainly the slowest,
# and the delayed effect a wider band of slow ones. Rebound weights add to zero, so they ignore
# frequency 0 and ask about moderate speeds. Set these beside the previous figure, and you can guess
# each target's best design.
#
# ## Risk is demand over supply
#
# In a regression on one variable, the variance of the slope is the noise variance divided by the
# regressor's variance. Something similar holds at each frequency. The more of a wave the
# assignment contains, the better we learn the response to that wave: the variance of that estimate
# is proportional to $1/f_A(\omega)$. The squared gain says how much that variance matters to the
# target. Think of it as demand, and of the spectrum as supply. Averaging their ratio over
# frequencies nearly gives the **risk**, $c'Q_H^{-1}c$, which is $T$ times the variance of the
# estimate when the errors are uncorrelated with variance 1.
#
# ```{admonition} Lemma 4 (the spectral endpoint identity)
# :class: theorem
# :name: lemma-4
# For a balanced Markov design with $|r|<1$,
#
# $$
# \begin{aligned}
# &c'Q_H(r)^{-1}c\\
# &\quad=\frac1{2\pi}\int_{-\pi}^{\pi}\frac{|C(e^{-i\omega})|^2}{f_A(\omega;r)}\,d\omega\\
# &\qquad-\frac{4r^2}{1-r^2}\,(c_0^2+c_H^2).
# \end{aligned}
# $$
# ```
#
# **Why.** One fact does the work. The average of $e^{i\omega k}$ over all frequencies is 1 if $k=0$,
# and 0 for any other whole number. So when we multiply out a squared gain and average it, only the
# squares survive: any filter's average squared gain is the sum of its squared weights. This is
# **Parseval's identity**.
#
# The integrand is $4/(1-r^2)$ times the squared gain of $(1-rz)\,C(z)$. That product is itself a
# filter, with weights
#
# $$
# c_0,\;\;c_1-rc_0,\;\;\ldots,\;\;c_H-rc_{H-1},\;\;-rc_H .
# $$
#
# Their squares add up to
#
# $$
# (1+r^2)\sum_{j=0}^Hc_j^2-2r\sum_{j=1}^Hc_{j-1}c_j .
# $$
#
# The [tridiagonal inverse](proposition-3) gives the same expression, except that its two corners
# hold 1 in place of $1+r^2$. The difference is $r^2(c_0^2+c_H^2)$, times the common factor. We call it
# the **endpoint term**.
#
# To check the lemma we integrate numerically, which is called **quadrature**. For a smooth periodic
# function, a plain average over an even grid is extremely accurate. We try the five targets and some
# random ones, including $H=0$, where $c_0$ counts as both ends.

# %%
omega = np.linspace(-np.pi, np.pi, 4_096, endpoint=False)


def integral(c, r):
    return np.mean(squared_gain(omega, c) / spectrum(omega, r))


def endpoint_term(c, r):
    return 4 * r**2 / (1 - r**2) * (c[0] ** 2 + c[-1] ** 2)


weights = [*targets.values(), *(rng.normal(size=H + 1) for H in [0, 1, 2, 48])]
for c, r in product(weights, np.linspace(-0.95, 0.95, 21)):
    risk = hwlp.design_risk(c, hwlp.Markov(r))  # by inverting the information matrix
    assert np.isclose(integral(c, r) - endpoint_term(c, r), risk, rtol=1e-9)

# %% tags=["hide-input"]
parts = {
    name: {
        "integral": integral(c, 0.7),
        "endpoint term": endpoint_term(c, 0.7),
        "risk": hwlp.design_risk(c, hwlp.Markov(0.7)),
        "risk under coin flips": hwlp.design_risk(c, hwlp.Markov(0)),
    }
    for name, c in targets.items()
}
show_table(
    pd.DataFrame(parts).T.rename_axis("target"),
    "The two sides of Lemma 4 at persistence 0.7: the first column less the second is the third.",
    name="spectral-identity",
    formats="{:.2f}",
)

# %% [markdown]
# Persistence 0.7 supplies slow waves, and cuts the cumulative risk to about a quarter. The alternating
# target divides its peak by the lowest part of the spectrum, and pays five times over. The delayed
# target has no weight at either end, so for it the integral is exact.
#
# ## When the ends matter
#
# The endpoint term is a reward for what the model assumes. The regression takes the effect to be
# zero before lag 0 and after lag $H$, so each end lag has only one neighbour to be told apart
# from. The integral makes no such assumption. We have met half of this term before. The part in
# $c_H^2$ is exactly the [cost of a buffer](caution-buffer-design), which gives up the assumption
# at the far end.
#
# If a target spreads its weight over many lags, the two at the ends should count for little. For
# the cumulative target the risk is $4+4H(1-r)/(1+r)$, while the endpoint term does not depend on
# $H$. So
#
# $$
# \frac{\text{endpoint term}}{\text{risk}}=\frac{2r^2}{H(1-r)^2+1-r^2},
# $$
#
# which falls like $1/H$, or is $O(1/H)$ as the paper puts it. We measure the ratio by quadrature, and
# compare it with the immediate target, which keeps all its weight at one end.

# %%
horizons = 2 ** np.arange(1, 11)
excess = {}
for name, r in [*product(["cumulative"], [0.3, 0.7, 0.9]), ("immediate", 0.7)]:
    family = [hwlp.Target.named(name, H).weights for H in horizons]
    ratios = [integral(c, r) / hwlp.benchmark_risk(c, r) for c in family]
    excess[name, r] = np.array(ratios) - 1

for r in [0.3, 0.7, 0.9]:
    ratio = excess["cumulative", r]
    assert np.allclose(ratio, 2 * r**2 / (horizons * (1 - r) ** 2 + 1 - r**2))
    assert np.isclose(ratio[-1] / ratio[-2], 1 / 2, atol=0.01)  # doubling H halves it
assert np.allclose(excess["immediate", 0.7], 0.7**2)

# %% tags=["hide-input"]
fig, ax = plt.subplots()
for (name, r), ratio in excess.items():
    ax.plot(horizons, ratio, label=f"{name}, $r={r:g}$")
ax.axvline(8, color="#777777", linewidth=0.8)
plots.log_axis(ax, "x")
plots.log_axis(ax)
ax.set(xlabel="horizon $H$ (log scale)", ylabel="endpoint term / risk (log scale)")
fig.legend(loc="outside upper center", ncols=2)
show_figure(
    fig,
    "How far the integral alone overstates the risk. The vertical line is the paper's horizon, 8.",
    name="endpoint-share",
    alt="Three falling lines for the cumulative target, higher for greater persistence, and a flat line for the immediate target.",
)

# %% [markdown]
# The ratio does fall for the cumulative target. For the immediate target it stays at $r^2$ for
# ever, which is why the paper's claim excludes targets with heavy ends.
#
# Under high persistence the fall is slow to start: the ratio is small only when the horizon is
# long compared with $1/(1-r)^2$. At $H=8$, dropping the endpoint term would lead to quite another
# design.

# %%
grid, c = hwlp.persistence_grid((0, 0.95)), targets["cumulative"]
by_integral = grid[np.argmin([integral(c, r) for r in grid])]
by_risk = hwlp.optimal_persistence(c, bounds=(0, 0.95))

print(f"integral / risk at r = 0.9: {integral(c, 0.9) / hwlp.benchmark_risk(c, 0.9):.1f}")
print(f"best r by the integral alone: {by_integral:.2f}; by the risk: {by_risk:.2f}")

# %% [markdown]
# ```{admonition} Caution: the endpoint term can be most of the integral
# :class: warning
# :name: caution-endpoint-term
# The paper's $O(1/H)$ is correct at a fixed $r$, but its constant grows without limit as $r$
# approaches 1. For the cumulative target with $H=8$ and $r=0.9$, the integral is seven times the
# risk. Minimizing the integral alone would choose $r=0.61$ instead of the boundary. Do as the
# paper does: use the integral to understand a design, and the exact risk to choose one.
# ```
#
# ## Eigenvalues trace out the spectrum
#
# The spectrum also describes the information matrix itself. Shift a wave by one period and you get
# the same wave, rescaled. The rows of $Q_H$ are shifts of one another, so waves are nearly its
# eigenvectors, and values of $f_A$ are nearly its eigenvalues. Only the ends spoil it.
#
# **Szegő's limit theorem** makes this precise: as $H$ grows, the eigenvalues are distributed like
# $f_A(\omega)$ at a frequency drawn uniformly. We sort both, and watch the average gap close.


# %%
def eigenvalues_and_spectrum(r, H):
    eigenvalues = np.linalg.eigvalsh(hwlp.information(hwlp.Markov(r), H))
    return eigenvalues, np.sort(spectrum(np.pi * np.arange(1, H + 2) / (H + 2), r))


for r in [0.3, 0.7, 0.9]:
    pairs = [eigenvalues_and_spectrum(r, H) for H in [48, 96, 192, 384]]
    gaps = np.array([np.abs(ours - limit).mean() for ours, limit in pairs])
    assert np.allclose(gaps[1:] / gaps[:-1], 1 / 2, atol=0.03)
    assert all(spectrum(np.pi, r) < e[0] and e[-1] < spectrum(0, r) for e, _ in pairs)
    print(f"r = {r}: mean gap at H = 48, 96, 192, 384:", gaps.round(4))

# %% [markdown]
# Doubling the horizon halves the gap. The cell also confirms that the eigenvalues stay between the
# lowest and highest values of the spectrum. So the condition number of $Q_H$, its largest eigenvalue
# over its smallest, is below $\{(1+|r|)/(1-|r|)\}^2$ at every horizon. A small eigenvalue is a
# frequency that the design has starved.
#
# ## What is a period?
#
# Frequencies here are counted per period, and so is persistence. But the period is the analyst's
# choice: the same switching could be recorded every half-hour or every minute.
#
# Suppose that the treatment flips at random moments in continuous time, $\lambda/2$ times an hour on
# average. Its autocorrelation after $\Delta$ hours is then $e^{-\lambda\Delta}$. Reading its state
# every $\Delta$ hours gives a Markov design with
#
# $$
# r=e^{-\lambda\Delta}.
# $$
#
# To see why, cut $\Delta$ into $n$ short steps. Each flips with probability about
# $\lambda\Delta/2n$, so it has persistence $1-\lambda\Delta/n$. Persistences multiply across steps,
# and $(1-\lambda\Delta/n)^n$ tends to the exponential. The matrix exponential of the flip rates gives
# an independent check.

# %%
rate = -np.log(0.7) / 0.5  # the λ that gives r = 0.7 on half-hours
flips = rate / 2 * np.array([[-1, 1], [1, -1]])

for minutes in [60, 30, 5, 1]:
    design = hwlp.Markov(np.exp(-rate * minutes / 60))
    assert np.allclose(expm(flips * minutes / 60), design.transition)
    print(f"every {minutes:2} minutes: r = {design.persistence:.3f}")

# %% [markdown]
# One physical design has four different persistences. So a value of $r$ means nothing until the
# interval is stated, and a new interval needs a new calculation, with the horizon and the weights
# restated too. Notice also that this $r$ is always positive. Flips at random moments cannot give
# negative persistence, which needs switches timed to the periods.
#
# (figure-a2)=
# The paper's Figure A.2 shows the last two ideas side by side. Its caption fixes $H=48$. The
# persistences and the rates are our choice, and we have added the Szegő limit.

# %% tags=["hide-input"]
fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3.9))
for r, marker, color in zip([0.0, 0.3, 0.7, 0.9], "os^D", plots.COLORS, strict=False):
    eigenvalues, limit = eigenvalues_and_spectrum(r, 48)
    rank = np.arange(1, 50)
    left.plot(rank, eigenvalues[::-1], marker, markersize=3, color=color, label=f"$r={r:g}$")
    left.plot(rank, limit[::-1], color=color, linestyle="-", linewidth=0.8)
plots.log_axis(left)
left.set(title="Eigenvalues of $Q_{48}$", xlabel="rank", ylabel="eigenvalue (log scale)")
intervals = np.linspace(0, 60, 121)
for decay in [0.25, 0.5, 1, 2]:
    right.plot(intervals, np.exp(-decay * intervals / 60), label=f"λ = {decay:g} an hour")
right.set(title="Persistence by sampling interval", ylim=(0, 1.02))
right.set(xlabel="interval Δ (minutes)", ylabel="persistence $r$")
for ax in (left, right):
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, fontsize=9)
show_figure(
    fig,
    "Left: eigenvalues (markers) and the sorted spectrum (lines). Right: the persistence of four fixed switching rates. The persistences and rates are our choice.",
    name="Figure A.2",
    alt="Left: ordered eigenvalues follow the spectrum, and spread out as persistence grows. Right: four curves fall from persistence 1 as the sampling interval lengthens.",
)

# %% [markdown]
# On the left, persistence buys a few large eigenvalues at the price of many small ones. On the right,
# every design looks highly persistent if you sample it finely enough.
#
# ## Noise has a spectrum too
#
# From here on we write the errors as $u_t$, and allow them to be correlated. Uncorrelated errors
# have a flat spectrum $f_u$. (Hence the name **white noise**: white light has all frequencies
# equally.) Electricity use is not like that. It drifts with the weather, so its noise is loudest
# at low frequencies.
#
# The one-variable rule, noise variance over regressor variance, suggests what to do. For a target
# with $c_0=c_H=0$, the risk of least squares is exactly
#
# $$
# \frac1{2\pi}\int_{-\pi}^{\pi}|C(e^{-i\omega})|^2\,\frac{f_u(\omega)}{f_A(\omega;r)}\,d\omega .
# $$
#
# The reason takes three steps. First, put $b=Q_H^{-1}c$. In large samples, the error of $c'\hat g$
# is the average over time of $u_t$ times the filtered assignment $b'X_t$.
#
# Second, a filter multiplies a spectrum by its squared gain. So $b'X_t$ has spectrum $|B|^2f_A$,
# where $B$ is built from $b$ as $C$ is from $c$.
#
# Third, the two series are independent. The risk is then the product of their autocovariances,
# summed over all lags. By Parseval's identity, that equals the product of their spectra,
# $|B|^2f_Af_u$, averaged over all frequencies.
#
# That much holds for every target. If both end weights are zero, the corners of the tridiagonal
# inverse play no part and $B=C/f_A$, which gives the integral above. We check both versions
# against the package, which works with lags and never sees a frequency. The noise is **AR(1)**:
# each error is $\rho$ times the last, plus a shock. At variance 1 its spectrum is the Markov
# formula without the $1/4$.

# %%
for rho, r, c in product([-0.5, 0.5, 0.9], [-0.4, 0.0, 0.7], targets.values()):
    f_u, f_A = 4 * spectrum(omega, rho), spectrum(omega, r)
    risk = hwlp.design_risk(c, hwlp.Markov(r), noise=hwlp.Noise.autoregressive([rho]))
    b = np.linalg.solve(hwlp.information(hwlp.Markov(r)), c)

    assert np.isclose(np.mean(squared_gain(omega, b) * f_A * f_u), risk)
    if c[0] == c[-1] == 0:
        assert np.isclose(np.mean(squared_gain(omega, c) * f_u / f_A), risk)

# %% [markdown]
# Demand is now the squared gain times the noise spectrum. The design should supply variation where the
# target asks *and* where the noise is loud. See what that does to the delayed target.

# %%
c, best = targets["delayed"], {}
for rho in [0.0, 0.5, 0.9]:
    noise = hwlp.Noise.autoregressive([rho])
    best[rho] = hwlp.select(c, noise=noise, bounds=(0, 0.95)).persistence
    demand = squared_gain(omega, c) * 4 * spectrum(omega, rho)
    assert best[rho] == grid[np.argmin([np.mean(demand / spectrum(omega, r)) for r in grid])]
    print(f"noise correlation {rho}: best persistence {best[rho]:.2f}")

# %% tags=["hide-input"]
fig, axes = plt.subplots(1, 2, figsize=(7.2, 3.3), sharey=True)
for ax, rho, title in zip(axes, [0.0, 0.9], ["White noise", "AR(1) noise, ρ = 0.9"], strict=True):
    scale = np.mean(squared_gain(omega, c) * spectrum(omega, rho))
    demand = squared_gain(half, c) * spectrum(half, rho) / scale
    ax.fill_between(half, demand, color=plots.COLORS[0], alpha=0.5, label="demand $|C|^2f_u$")
    supply = 4 * spectrum(half, best[rho])
    ax.plot(half, supply, color=plots.COLORS[1], label=f"best supply, $r={best[rho]:g}$")
    frequency_axis(ax)
    ax.set(title=title, ylim=(0, 23))
    ax.legend()
axes[0].set_ylabel("relative to its own average")
show_figure(
    fig,
    "What the delayed target demands, and the spectrum of the best Markov design, under two kinds of noise.",
    name="demand-and-supply",
    alt="Under white noise, demand and supply are broad humps at low frequencies. Under correlated noise both are narrow peaks at zero.",
)

# %% [markdown]
# Slow noise concentrates the demand near frequency zero, and the best design follows it. It might seem
# wiser to run away from the noise. But this target needs the slow waves, so the design has to be heard
# above it. The [next chapter](chapter-dependence) makes this a method for any noise.
#
# ```{admonition} What to remember
# :class: important
# - A design's spectrum shows how it spreads a fixed budget of variation over slow and fast waves.
# - Risk is the average of the target's squared gain over that spectrum, less an endpoint term.
# - The endpoint term fades like $1/H$ for spread-out targets, but is large when $r$ is near 1.
# - Correlated noise multiplies the demand by its own spectrum.
# - A persistence belongs to a sampling interval: $r=e^{-\lambda\Delta}$.
# ```
#
# ## Exercises
#
# ```{exercise} A target of your own
# :label: spectrum-difference
# The weights $c=(0,1,0,-1,0)$ compare the effects at lags 1 and 3. Find their squared gain by hand,
# and store the frequency in $[0,\pi]$ at which it peaks in `peak_frequency`. Use Lemma 4 to find the
# best persistence under white noise, and store it in `r_difference`.
# ```
#
# ```{solution-start} spectrum-difference
# :class: dropdown
# ```
# The squared gain is $|1-e^{-2i\omega}|^2=4\sin^2\omega$, which peaks at $\pi/2$. The end weights are
# zero and no two neighbours both have weight, so the risk is $8(1+r^2)/(1-r^2)$. Coin flips are best.
# A Markov spectrum can peak only at 0 or $\pi$, so it cannot favour the middle. That is one reason to
# look at [other designs](chapter-runs).

# %%
peak_frequency, r_difference = np.pi / 2, 0.0
print(f"risk under coin flips: {integral([0, 1, 0, -1, 0], r_difference):.1f}")

# %% tags=["self-check"]
assert 0 <= peak_frequency <= np.pi
assert np.isclose(squared_gain(peak_frequency, [0, 1, 0, -1, 0]), 4, atol=0.001)
assert hwlp.design_risk([0, 1, 0, -1, 0], hwlp.Markov(r_difference)) < 8.005

# %% [markdown]
# ```{solution-end}
# ```
#
# ```{exercise} Finer meters
# :label: spectrum-meters
# A plan uses $r=0.8$ on half-hours. New meters report every five minutes. Find the persistence that
# keeps the physical switching rate, and store it in `r_fine`. What happens to the mean spell, in hours,
# if someone keeps $r=0.8$ by mistake?
# ```
#
# ```{solution-start} spectrum-meters
# :class: dropdown
# ```
# Six short steps make one long one, so the new persistence is $0.8^{1/6}$. A spell averages $2/(1-r)$
# periods, so keeping 0.8 would shrink it from five hours to 50 minutes. Even the right value shortens
# it a little, because finer readings catch brief spells that half-hourly ones miss.

# %%
r_fine = 0.8 ** (1 / 6)
print(f"r = {r_fine:.4f}, mean spell {hwlp.Markov(r_fine).mean_run / 12:.2f} hours")

# %% tags=["self-check"]
assert np.isclose(hwlp.Markov(r_fine).mean_run, 54.8, rtol=0.02)

# %% [markdown]
# ```{solution-end}
# ```
