# %% [markdown]
# # Exercises 11: Bad sensors
#
# These questions build on [lesson 11](../notebooks/11_bad_sensors.py). They are worth 20 points and take
# about 100 minutes. No question needs the answer to another.
#
# Complete each function, run its cell, then run the `check` cell below it. The check gives a verdict, and a
# hint if it recognises what went wrong. Grading uses other inputs, so compute from the arguments. If you
# cannot start a question, open *A first step* where it has one. If you are still stuck,
# `check.solution("fault_size")` shows that question's worked answer, unless your instructor has withheld them.
#
# As in the lesson, one frame's readings are $z = H\theta + e$, with independent noises whose standard
# deviations are `sigmas`. The WLS residual is $r = (I - M)\,z$, where $M$ is the *hat matrix* and $M_{ii}$ is
# the leverage of sensor $i$. Positions count from 0, and all quantities are in per unit.

# %%
import numpy as np

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import Checker

check = Checker("11_bad_sensors")

# %% tags=["hidden"]
from scipy.optimize import least_squares, linprog, minimize_scalar

from dsie_teach.course import answer_key


def draw_complex(rng, size):
    return rng.normal(size=(size, 2)) @ [1, 1j]


def draw_network(rng, buses, loops):
    """Lines of like impedance, and long enough that voltage sensors can check current sensors."""
    ends = dt.random_feeder(buses, int(rng.integers(10**9)), loops=loops).ends + 1
    return dt.Network([dt.Line(*pair, *rng.uniform(1, 3, 2)) for pair in ends], base_kv=13.2)


def draw_frame(rng):
    """A network with every sensor, and its H, sigmas and healthy readings."""
    network = draw_network(rng, 5, 1)
    H = dt.static_matrix(network, dt.Sensors(network.line_names, network.buses))
    sigmas = np.r_[rng.uniform(0.002, 0.006, 5), rng.uniform(3e-4, 8e-4, 5)]
    return network, H, sigmas, H @ (1 + 0.02 * draw_complex(rng, 5)) + sigmas * draw_complex(rng, 10)


# %% [markdown]
# **On paper.** Two minutes, no points. Four equal sensors read one number as 10, 10, 10 and 18. Find the WLS
# estimate, the last sensor's leverage and its residual. How much of its error of 8 does the residual show?
# What does the median say?
#
# <details><summary>Answer</summary>
#
# The mean is 12, and each sensor has the leverage $1/4$. The residual is 6, which is $1 - 1/4$ of the error.
# The rest of the error went into the estimate. The median is 10, however wrong the last sensor is.
#
# </details>

# %% tags=["hidden"]
on_paper = dt.regress(np.ones((4, 1)), np.eye(4)).gain[0]
assert (
    np.allclose([on_paper @ [10, 10, 10, 18], on_paper[3]], [12, 1 / 4]) and np.median([10, 10, 10, 18]) == 10
)

# %% [markdown]
# ## Question 1: How wrong is it? (2 points, warm-up)
#
# Builds on [Finding the culprit](../notebooks/11_bad_sensors.py#Finding-the-culprit), especially
# [Leverage](../notebooks/11_bad_sensors.py#Leverage).
#
# The normalised residuals point at the sensor in position `suspect`, which is not critical. The repair crew
# also wants to know how wrong it is. Estimate the complex error in its reading, assuming that all the other
# sensors are healthy. Also give the $\sigma$ of that estimate, which comes from the noise of all the sensors,
# including the suspect.
#
# <details><summary>A first step</summary>
#
# How much of a sensor's error shows in its own residual, and how noisy is that residual? The lesson gives
# both in terms of the leverage.
#
# </details>


# %%
def fault_size(H, sigmas, z, suspect):
    """Return (the complex error that was added to the reading, its real sigma)."""
    # BEGIN SOLUTION
    # The fit.
    M = H @ dt.regress(H, np.diag(sigmas**2)).gain
    # The residual.
    residual = z - M @ z
    # The share of its own error that a sensor's residual shows: 1 - its leverage.
    share = 1 - M[suspect, suspect].real
    error = residual[suspect] / share  # The error
    # The sigma of the error: the residual's is sigma * sqrt(share).
    return error, sigmas[suspect] / np.sqrt(share)
    # END SOLUTION


# %%
check("fault_size")

# %% [markdown] tags=["hidden"]
# **Why.** An error $e$ leaves only $(1 - M_{ii})\,e$ in the sensor's own residual, so we divide the residual
# by $1 - M_{ii}$. The noise of the residual, $\sigma_i\sqrt{1 - M_{ii}}$, is divided by the same number. The
# result equals the reading minus what the other sensors alone predict for it, and we have found it without a
# second fit. Its magnitude divided by its $\sigma$ is the normalised residual. As the leverage approaches 1,
# the $\sigma$ grows without limit, because no other sensor gives information about this reading.


# %% tags=["hidden"]
@answer_key(fault_size)
def key(rng):
    _, H, sigmas, z = draw_frame(rng)
    suspect = int(rng.integers(10))
    z[suspect] += 20 * sigmas[suspect] * draw_complex(rng, 1)[0]
    return H, sigmas, z, suspect


def residual_and_share(H, sigmas, z, suspect):
    error, sigma = fault_size(H, sigmas, z, suspect)
    share = (sigmas[suspect] / sigma) ** 2
    return error * share, share


@key.mistake(
    "That is the residual and its sigma. The bad reading has pulled the fit toward it, which hides part of "
    "the error."
)
def _(H, sigmas, z, suspect):
    residual, share = residual_and_share(H, sigmas, z, suspect)
    return residual, sigmas[suspect] * np.sqrt(share)


@key.mistake(
    "The error is right. But you compare the reading with the other sensors, and they are noisy too."
)
def _(H, sigmas, z, suspect):
    return fault_size(H, sigmas, z, suspect)[0], sigmas[suspect]


@key.mistake("The error is right, but your sigma is too large. The fit shrinks the residual's noise as well.")
def _(H, sigmas, z, suspect):
    residual, share = residual_and_share(H, sigmas, z, suspect)
    return residual / share, sigmas[suspect] / share


@key.mistake("The error is right. Your second number is its variance.")
def _(H, sigmas, z, suspect):
    error, sigma = fault_size(H, sigmas, z, suspect)
    return error, sigma**2


@key.alternative
def _(H, sigmas, z, suspect):
    fit = dt.regress(np.column_stack([H, np.arange(len(z)) == suspect]), np.diag(sigmas**2))
    return fit.gain[-1] @ z, fit.covariance[-1, -1].real ** 0.5


key.include(lambda H, sigmas, z, suspect: suspect == 0)
key.include(lambda H, sigmas, z, suspect: suspect == 9)


@key.mistake(
    "That is the residual, with the sensor's own sigma. The bad reading has pulled the fit toward it."
)
def _(H, sigmas, z, suspect):
    return residual_and_share(H, sigmas, z, suspect)[0], sigmas[suspect]


@key.mistake(
    "The error is right. Your sigma is that of the other sensors' prediction, but the suspect is noisy too."
)
def _(H, sigmas, z, suspect):
    error, sigma = fault_size(H, sigmas, z, suspect)
    return error, np.sqrt(sigma**2 - sigmas[suspect] ** 2)


key.equivalent(
    "The value is real and positive already, but for rounding.",
    "M[suspect, suspect].real -> M[suspect, suspect]",
    "M[suspect, suspect].real -> np.abs...",
)


@key.mistake("Your fit gives all sensors the same weight. The leverages are those of the weighted fit.")
def _(H, sigmas, z, suspect):
    return fault_size(H, np.full(len(z), sigmas[suspect]), z, suspect)


@key.mistake("Your sigma is that of the residual. You rescaled the residual, and so its noise too.")
def _(H, sigmas, z, suspect):
    residual, share = residual_and_share(H, sigmas, z, suspect)
    return residual / share, sigmas[suspect] * np.sqrt(share)


# %% [markdown]
# ## Question 2: Not every vote counts the same (3 points, core)
#
# Builds on [Estimators that shrug](../notebooks/11_bad_sensors.py#Estimators-that-shrug).
#
# For equally good readings of one quantity, the least absolute value (LAV) estimate is the median. Now let
# the readings be real, $z_i = h_i\theta + e_i$, for one real unknown $\theta$. The $h_i$ have either sign,
# and none is zero. Find the $\theta$ that minimises
#
# $$\sum_i \frac{|z_i - h_i\theta|}{\sigma_i}.$$
#
# You need no iteration. Each reading alone would give one value of $\theta$, which we call its *vote*. How
# steeply does that reading's term grow as $\theta$ moves away from its vote? That slope is the weight of the
# vote.


# %%
def lav_estimate(h, z, sigmas):
    """Return one real number."""
    # BEGIN SOLUTION
    votes = z / h  # The votes
    weights = abs(h) / sigmas  # The weight of each vote: the slope of its term
    # The sorting of the votes.
    order = np.argsort(votes)
    weight_so_far = np.cumsum(weights[order])
    # The choice of the vote: the first at which the weights reach half of their total.
    k = np.searchsorted(weight_so_far, weights.sum() / 2)
    return votes[order[k]]
    # END SOLUTION


# %%
check("lav_estimate")

# %% [markdown]
# Once your answer passes, the next cell sets five healthy readings with $h = 1$, which say $\theta = 1$,
# against one faulty reading that says $\theta = 2$. The faulty one's $h$ grows.

# %%
if check.passed("lav_estimate"):
    faulty_h, healthy = np.linspace(0.05, 10, 150), [0.98, 0.99, 1.00, 1.01, 1.02]
    by_lav = [lav_estimate(np.r_[np.ones(5), h], np.r_[healthy, 2 * h], np.ones(6)) for h in faulty_h]
    ax = show.axes("h of the faulty reading", "estimate of θ")
    ax.plot(faulty_h, (5 + 2 * faulty_h**2) / (5 + faulty_h**2), **show.style("wls"))
    ax.plot(faulty_h, by_lav, **show.style("lav"))
    ax.axhline(1, **show.style("truth", linewidth=1))
    show.done()

# %% [markdown] tags=["hidden"]
# **Why.** Each term is the weight $|h_i|/\sigma_i$ times the distance from $\theta$ to the vote $z_i/h_i$. So
# the cost is piecewise linear. Sort the votes, and add up their weights from the lowest vote upward. The cost
# is lowest at the vote where this sum first reaches half of the total weight, which is the *weighted median*.
# The size of an error does not matter, but the size of $h$ does. If the weight of one reading exceeds that of
# all the others together, LAV fits that reading exactly. This is how a *leverage point* misleads LAV.


# %% tags=["hidden"]
@answer_key(lav_estimate, rtol=1e-4, cases=8)
def key(rng):
    h, sigmas = rng.lognormal(0, 0.8, 9) * rng.choice([-1, 1], 9), rng.uniform(0.05, 0.3, 9)
    return h, h * rng.uniform(1, 2) + sigmas * rng.standard_t(2, 9), sigmas


@key.mistake("That is the plain median of the votes. Is the slope of every term of the cost the same?")
def _(h, z, sigmas):
    return np.median(z / h)


@key.mistake("You weighted the votes by their inverse variances, as WLS does. This cost has no square.")
def _(h, z, sigmas):
    return lav_estimate(h, z, sigmas**2 / abs(h))


@key.mistake("You weighted the votes by the sensors' noise alone. How fast does a term grow as theta moves?")
def _(h, z, sigmas):
    return lav_estimate(h, z, sigmas * abs(h))


@key.mistake("That is the least-squares estimate. The best theta here fits one of the readings exactly.")
def _(h, z, sigmas):
    return np.sum(h * z / sigmas**2) / np.sum(h**2 / sigmas**2)


@key.mistake("You weighted the votes by h alone. Should a noisy sensor count as much as a good one?")
def _(h, z, sigmas):
    return lav_estimate(h, z, np.ones(len(z)))


@key.mistake(
    "Your noisiest sensors count the most. Is each term of the cost multiplied by its sigma, or divided?"
)
def _(h, z, sigmas):
    return lav_estimate(h, z, 1 / sigmas)


for h_power, sigma_power in [(0, 0), (0, 1), (1, 0), (1, 2), (2, 1), (2, 2), (1, 0.5), (0.5, 1), (0.5, 0.5)]:

    @key.include
    def _(h, z, sigmas, h_power=h_power, sigma_power=sigma_power):
        """Weights with other powers of h and sigma select a clearly different vote."""
        weights = abs(h) ** h_power / sigmas**sigma_power
        return abs(lav_estimate(h, z, abs(h) / weights) / lav_estimate(h, z, sigmas) - 1) > 0.01


@key.alternative
def _(h, z, sigmas):
    rows = np.column_stack([h, np.eye(9), -np.eye(9)])
    bounds = [(None, None)] + [(0, None)] * 18
    return linprog(np.r_[0, 1 / sigmas, 1 / sigmas], A_eq=rows, b_eq=z, bounds=bounds).x[0]


for end in (np.argmin, np.argmax):

    @key.edge
    def _(rng, usual, end=end):
        """The lowest or the highest vote outweighs all the others."""
        h, z, sigmas = usual
        k = end(z / h)
        sigmas[k] = abs(h[k]) / np.sum(1.5 * abs(h) / sigmas)
        return h, z, sigmas


@key.mistake("That is the weighted mean of the votes. The cost is piecewise linear, so where is it lowest?")
def _(h, z, sigmas):
    return np.average(z / h, weights=abs(h) / sigmas)


@key.mistake("You take the vote with the largest weight. The others together may outweigh it.")
def _(h, z, sigmas):
    return (z / h)[np.argmax(abs(h) / sigmas)]


@key.mistake("You sorted the votes, but not their weights. Each weight must stay with its vote.")
def _(h, z, sigmas):
    pulls = np.cumsum(abs(h) / sigmas)
    return np.sort(z / h)[np.searchsorted(pulls, pulls[-1] / 2)]


# %% [markdown]
# ## Question 3: Half robust (3 points, core)
#
# Builds on [Estimators that shrug](../notebooks/11_bad_sensors.py#Estimators-that-shrug).
#
# The draft below should minimise Huber's cost with the limit `c`, by iteratively reweighted least squares.
# `H` and `z` are real, and each row has already been divided by its $\sigma$. All rows have the same limit.
#
# Its author added a large positive outlier, saw that the estimate hardly moved, and was satisfied. But the
# draft has two bugs. Repair it. To test a result, use the fact that the gradient is zero at the minimum:
# $H^T\psi = 0$, where $\psi$ is the residual clipped to $\pm c$.


# %% tags=["planted"]
def draft_huber(H, z, c):
    weights = np.ones(len(z))
    for _ in range(200):
        theta = np.linalg.lstsq(H * weights[:, None], z * weights, rcond=None)[0]
        weights = c / np.maximum(z - H @ theta, c)
    return theta


# %%
def huber(H, z, c):
    """Return a real array with one entry for each column of H."""
    # BEGIN SOLUTION
    roots = np.ones(len(z))
    for _ in range(200):
        # The weighted fit: it squares each row, so a row gets the root of its weight.
        theta = np.linalg.lstsq(H * roots[:, None], z * roots, rcond=None)[0]
        # The weights: by the size of the residual, whatever its sign.
        roots = np.sqrt(c / np.maximum(abs(z - H @ theta), c))
    return theta
    # END SOLUTION


# %%
check("huber")

# %% [markdown] tags=["hidden"]
# **Why.** Without the absolute value, a reading that is far too *low* keeps its full weight. The second bug
# is that least squares squares each row, so a row must be multiplied by the square root of its weight. The
# draft's actual weight is $(c/r)^2$, so the influence $c^2/r$ of an outlier falls as the outlier grows. In a
# test that looks even more robust. But such weights belong to a cost with several local minima, where the
# answer can depend on the starting point. Huber's cost is convex, so it has no false minima.


# %% tags=["hidden"]
@answer_key(huber, rtol=1e-4)
def key(rng):
    H = np.column_stack([np.ones(20), rng.uniform(-2, 2, 20)])
    errors = rng.normal(size=20) + rng.permutation(np.r_[rng.uniform(8, 30, 3) * [1, 1, -1], np.zeros(17)])
    return H, H @ rng.uniform(1, 3, 2) + errors, rng.uniform(1.3, 2)


def reweighted(H, z, scale_of):
    scale = np.ones(len(z))
    for _ in range(200):
        theta = np.linalg.solve(H.T * scale**2 @ H, H.T * scale**2 @ z)
        scale = scale_of(z - H @ theta)
    return theta


@key.mistake(
    "This is still the draft. Try it on five readings of one number, with one far too high, then too low."
)
def _(*given):
    return draft_huber(*given)


@key.mistake(
    "Both signs are treated equally now. If a row is multiplied by w, by what is its cost multiplied?"
)
def _(H, z, c):
    return reweighted(H, z, lambda r: c / np.maximum(abs(r), c))


@key.mistake(
    "The weights enter correctly now. Change the sign of every reading: does your estimate change its sign?"
)
def _(H, z, c):
    return reweighted(H, z, lambda r: np.sqrt(c / np.maximum(r, c)))


@key.mistake("That is the least-squares fit: no reading has lost any weight.")
def _(H, z, c):
    return np.linalg.lstsq(H, z, rcond=None)[0]


@key.mistake(
    "Your weights have no upper limit, which gives the least absolute values. What is the weight of a"
    " residual below c?"
)
def _(H, z, c):
    return huber(H, z, 1e-9)


@key.alternative
def _(H, z, c):
    start = np.linalg.lstsq(H, z, rcond=None)[0]
    return least_squares(lambda theta: z - H @ theta, start, loss="huber", f_scale=c, ftol=1e-14).x


key.equivalent(
    "The cost has one valley, which is reached from any start long before the end.",
    "np.ones -> np.zeros...",
    "200 -> ...",
)
key.equivalent("Only the size of this is used.", "z - H @ theta -> H @ theta - z...")
key.equivalent("The two play the same part.", "np.maximum(abs(z - H @ theta), c) -> np.maximum(c,...")
key.equivalent("Only the length is used, which is the same.", "z -> H in roots = np.ones...")


@key.mistake("You take the new weights from the weighted residual. Which residual is in Huber's cost?")
def _(H, z, c):
    roots = np.ones(len(z))
    for _ in range(200):
        theta = np.linalg.lstsq(H * roots[:, None], z * roots, rcond=None)[0]
        roots = np.sqrt(c / np.maximum(abs(roots * (z - H @ theta)), c))
    return theta


@key.mistake("You give the outliers no weight at all. Under Huber's cost they still have some influence.")
def _(H, z, c):
    near = abs(z - H @ huber(H, z, c)) <= c
    return np.linalg.lstsq(H[near], z[near], rcond=None)[0]


# %% [markdown]
# ## Question 4: The usual suspects (4 points, core)
#
# Builds on [What no estimator can fix](../notebooks/11_bad_sensors.py#What-no-estimator-can-fix).
#
# On the Potsdam ring, eleven sensors were *almost* impossible to tell apart. With fewer sensors it can be
# exactly impossible: whatever error one sensor has, some error in another gives the very same residual.
#
# The static estimator observes the network, and the sensor with the label `suspect` is not critical. Find all
# the other sensors whose errors can look exactly like the suspect's in this way. If you compare numbers,
# allow $10^{-9}$ for rounding.
#
# <details><summary>A first step</summary>
#
# An error of 1 in one sensor leaves a column of $I - M$ as its residual. An error may have any complex value.
# When can two columns give the same residual? Think also about a column of zeros.
#
# </details>


# %%
def look_alikes(network, sensors, suspect):
    """Return a set of labels, such as {"I:2-3", "V:3"}. It may be empty."""
    # BEGIN SOLUTION
    # A look-alike is checked only by the suspect, and turns critical without it.
    before = dt.observability(network, sensors, method="wls")
    after = dt.observability(network, sensors.without(suspect), method="wls")
    return set(after.critical_sensors) - set(before.critical_sensors)
    # END SOLUTION


# %%
check("look_alikes")

# %% [markdown] tags=["hidden"]
# **Why.** An error in sensor $i$ leaves a multiple of column $i$ of $I - M$ as its residual. Two sensors
# cannot be told apart if their columns are parallel and not zero, which you can test directly. There is also
# a shorter way. If two errors give the same residual, their difference gives no residual, so it is a stealth
# attack on just those two sensors. If one of the two is removed, the other becomes critical. Such sensors
# form a *critical set*. On the diagram, every loop of sensors through one of them also passes through the
# other. No cost function can separate them. Only a new sensor can, on a loop that contains one and not the
# other.


# %% tags=["hidden"]
@answer_key(look_alikes, cases=4)
def key(rng):
    network = draw_network(rng, 10, 2)
    sensors = dt.Sensors(network.line_names, rng.choice(network.buses, 2, replace=False))
    critical = dt.observability(network, sensors, method="wls").critical_sensors
    return network, sensors, str(rng.choice([label for label in sensors.labels if label not in critical]))


def cosines(network, sensors, suspect):
    """How nearly each other sensor's residual points along the suspect's. NaN for a critical sensor."""
    parity = dt.regress(dt.static_matrix(network, sensors), np.eye(len(sensors.labels))).parity
    lengths = np.linalg.norm(parity, axis=0)
    directions = parity / np.where(lengths > 1e-9, lengths, np.nan)
    found = dict(
        zip(sensors.labels, abs(directions[:, sensors.index(suspect)].conj() @ directions), strict=True)
    )
    return {label: cosine for label, cosine in found.items() if label != suspect}


@key.mistake(
    "You included sensors that are critical already. What residual does an error in one of those leave?"
)
def _(*given):
    return {label for label, cosine in cosines(*given).items() if not cosine < 1 - 1e-9}


@key.mistake(
    "You listed every sensor whose residual the fault touches. Could each explain the whole residual?"
)
def _(*given):
    return {label for label, cosine in cosines(*given).items() if cosine > 1e-9}


@key.mistake("Your set includes the suspect itself. The question asks for the others.")
def _(network, sensors, suspect):
    return look_alikes(network, sensors, suspect) | {suspect}


@key.alternative
def _(*given):
    return [label for label, cosine in cosines(*given).items() if cosine > 1 - 1e-9]


key.include(lambda *given: not look_alikes(*given))
key.include(lambda network, sensors, suspect: suspect.startswith("V"))


@key.mistake(
    "You never find any such sensor. Print the numbers that you compare. Parallel columns may differ by any "
    "complex factor."
)
def _(network, sensors, suspect):
    return set()


@key.mistake(
    "Those sensors are critical already. Which ones can no longer be checked once the suspect is gone?"
)
def _(network, sensors, suspect):
    return set(dt.observability(network, sensors, method="wls").critical_sensors)


# %% [markdown]
# ## Question 5: Whose clock? (5 points, challenge)
#
# Builds on [Two ways to go wrong](../notebooks/11_bad_sensors.py#Two-ways-to-go-wrong).
#
# One PMU has several sensors: one for the voltage of its bus, and others for the currents of some lines. When
# it loses its GPS signal, *all* of its readings are multiplied by the same $e^{j\varphi}$. A search for one
# bad sensor cannot describe that fault.
#
# `owners[i]` is the number of the PMU that holds sensor $i$. One PMU has a wrong clock, and the angle need
# not be small. Find the PMU and the angle for which undoing the rotation gives the smallest WLS cost $J$. The
# check allows a relative error of $10^{-4}$. There is a formula for each PMU's best angle, so you need not
# search for it.
#
# <details><summary>A first step</summary>
#
# For one PMU, split $z$ into its own readings and the rest, and find the whitened residual of each part with
# lesson 10's `fit.parity`. Undoing the clock error rotates one of these two vectors. Expand the squared
# length of their sum: only one term depends on $\varphi$.
#
# </details>


# %%
def find_clock_error(H, sigmas, z, owners):
    """Return (the number of the PMU, the angle phi in radians, between -pi and pi)."""
    # BEGIN SOLUTION
    parity = dt.regress(H, np.diag(sigmas**2)).parity  # The weights
    trials = []
    for pmu in np.unique(owners):
        # The whitened residuals of one PMU's readings, and of all the others.
        own = parity @ (z * (owners == pmu))
        rest = parity @ (z * (owners != pmu))
        # The best angle: turned back by it, `own` points most nearly against `rest`.
        phi = np.angle(-(rest.conj() @ own))
        # The cost at that angle.
        cost = np.linalg.norm(rest + own * np.exp(-1j * phi))
        trials.append((cost, pmu, phi))
    # The choice of the PMU.
    cost, pmu, phi = min(trials)
    return pmu, phi
    # END SOLUTION


# %%
check("find_clock_error")

# %% [markdown]
# Once your answer passes, the next cell lets the clock at Potsdam's bus 3 drift by 1° a second from 1 s on.
# Each PMU holds its bus's voltage, if that is read, and the currents of the lines that start there.

# %%
if check.passed("find_clock_error"):
    truth, pmus = dt.simulate(dt.potsdam.scenario(), rate_hz=100), dt.potsdam.sensors()
    owner = np.array([int(name.split("-")[0]) for name in pmus.currents + pmus.voltages])
    degrees = np.maximum(truth.t - 1, 0)
    drifting = dt.measure(truth, pmus, seed=0).readings * np.exp(
        1j * np.outer(np.radians(degrees), owner == 3)
    )
    rows = dt.static_matrix(truth.network, pmus)
    blamed, angle = np.array([find_clock_error(rows, pmus.sigmas, frame, owner) for frame in drifting]).T
    top, bottom = show.stacked("time (s)", "PMU blamed", "angle (°)")
    top.plot(truth.t, blamed, ".")
    top.set_yticks(range(1, 14, 2))
    bottom.plot(truth.t, degrees, **show.style("truth"))
    bottom.plot(
        truth.t[blamed == 3], np.degrees(angle[blamed == 3]), ".", label="found, when PMU 3 is blamed"
    )
    show.done()

# %% [markdown] tags=["hidden"]
# **Why.** The whitened residual is linear in the readings. Split it into the part $p$ from one PMU's readings
# and the part $q$ from the rest. Then $J(\varphi) = \lVert q + p\,e^{-j\varphi}\rVert^2$, which is smallest
# when $q^{\mathsf H}p\,e^{-j\varphi}$ is real and negative. The PMU with the lowest cost is the suspect. It
# helps to know the kind of fault, because we then add only one real unknown, and keep readings that we would
# otherwise have to remove. The figure also shows that the method always blames some PMU, even when all are
# healthy. So first test whether there is a fault, and only then ask which PMU has it.


# %% tags=["hidden"]
def draw_clock_error(rng, least=0.1, most=0.6):
    network, H, sigmas, z = draw_frame(rng)
    owners, pmu = np.r_[network.ends[:, 0], np.arange(5)], int(rng.integers(5))
    phi = rng.uniform(least, most) * rng.choice([-1, 1])
    return (H, sigmas, z * np.exp(1j * phi * (owners == pmu)), owners), (pmu, phi)


@answer_key(find_clock_error, rtol=1e-4)
def key(rng):
    return draw_clock_error(rng)[0]


@key.mistake(
    "The PMU is right. Your angle is the rotation that repairs its readings, but the question asks for the "
    "error itself."
)
def _(*given):
    pmu, phi = find_clock_error(*given)
    return pmu, -phi


@key.mistake("The PMU is right. Your angle is in degrees.")
def _(*given):
    pmu, phi = find_clock_error(*given)
    return pmu, np.degrees(phi)


@key.mistake(
    "The PMU is right, and the angle is close. You linearised the rotation, but the angle need not be small."
)
def _(H, sigmas, z, owners):
    pmu, parity = find_clock_error(H, sigmas, z, owners)[0], dt.regress(H, np.diag(sigmas**2)).parity
    slope = parity @ (1j * z * (owners == pmu))
    return pmu, (np.vdot(slope, parity @ z) / np.vdot(slope, slope)).real


@key.mistake(
    "Your cost gives all sensors the same weight. The current sensors are noisier than the voltage sensors."
)
def _(H, sigmas, z, owners):
    return find_clock_error(H, np.ones(len(z)), z, owners)


@key.alternative
def _(H, sigmas, z, owners):
    def cost(phi, pmu):
        turned_back = z * np.exp(-1j * phi * (owners == pmu))
        return np.linalg.lstsq(H / sigmas[:, None], turned_back / sigmas, rcond=None)[1][0]

    searches = [minimize_scalar(cost, bracket=(-0.1, 0.1), args=(pmu,)) for pmu in range(5)]
    pmu = np.argmin([search.fun for search in searches])
    return pmu, searches[pmu].x


for given, planted in (draw_clock_error(np.random.default_rng(seed)) for seed in range(5)):
    assert np.allclose(find_clock_error(*given), planted, rtol=0, atol=0.005)


key.include(lambda *given: find_clock_error(*given)[0] == 0)
key.include(lambda *given: find_clock_error(*given)[0] == 4)
key.edge(lambda rng, usual: draw_clock_error(rng, 1.7, 2.2)[0])  # more than a right angle
key.include(lambda *given: find_clock_error(*given)[1] < 0)


key.equivalent(
    "A product of two flat vectors does not depend on their order.", "rest.conj() @ own -> own @..."
)


@key.mistake(
    "You compare a PMU's readings with the fit to all the readings, which the fault has pulled toward it."
)
def _(H, sigmas, z, owners):
    own = owners == find_clock_error(H, sigmas, z, owners)[0]
    fitted = H @ dt.regress(H, np.diag(sigmas**2)).gain @ z
    return owners[own][0], np.angle(np.vdot((fitted / sigmas**2)[own], z[own]))


# %% [markdown]
# ## Question 6: Two witnesses (3 points, written)
#
# A short radial feeder has a good current sensor on every line, and two equally good voltage sensors, one at
# each end. One of the two starts to read 0.02 pu too high. An engineer proposes to switch from WLS to LAV,
# "which ignores outliers".
#
# Answer in four to six sentences. Is the fault detected? Can the normalised residuals or LAV say which
# voltage sensor has it? What would you add, and what must it not have in common with the others?

# %% [markdown] tags=["written"]
# **Model answer.** The fault is detected, because the two voltages no longer agree with the drops between
# them. But that is the only check, so all the sensors in it have equal normalised residuals, and one end
# reading too high looks just like the other end reading too low. LAV has no majority to follow, because every
# voltage level between the two readings has the same cost. With a third voltage sensor, two healthy sensors
# could outvote the faulty one. The new sensor must not share a clock or a transformer with either of the
# others. Otherwise one fault could spoil two readings, and those would outvote the healthy one.
#
# **Rubric.**
# - 1 point: the fault is detected, through the one redundant reading.
# - 1 point: neither method can identify it, since the two sensors are checked by the same constraint.
# - 1 point: a third voltage sensor, whose faults are independent of the others'.
