# %% [markdown]
# # Exercises 04: Two frames, one regression
#
# These questions build on [lesson 04](../notebooks/04_batch_regression.py). They are worth 20 points and take
# about 100 minutes. No question needs the answer to another.
#
# Complete each function, run its cell, then run the `check` cell below it. The check gives a verdict, and a
# hint if it recognises what went wrong. Grading uses other inputs, so compute from the arguments. If you
# cannot start a question, open *A first step* where it has one. If you are still stuck,
# `check.solution("combine")` shows that question's worked answer, unless your instructor has withheld them.
#
# For readings $z = H\theta + e$ whose noise has the covariance $R$, weighted least squares gives
#
# $$\hat\theta = Gz,\qquad G = (H^{\mathsf H}R^{-1}H)^{-1}H^{\mathsf H}R^{-1},\qquad P = (H^{\mathsf H}R^{-1}H)^{-1}. \tag{17, 18}$$
#
# As in the lesson, $\sigma$ is the standard deviation of one real part of a phasor, and its variance is $\sigma^2$.
# So the covariance of complex errors $e$ is *half* the mean of $ee^{\mathsf H}$. Noises are independent between parts,
# sensors and frames unless a question says otherwise. All quantities are in per unit.

# %%
import numpy as np
from scipy.linalg import block_diag

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import Checker

check = Checker("04_batch_regression")

# %% tags=["hidden"]

from scipy.optimize import minimize

from dsie_teach.course import answer_key


def draw_phasors(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j]


def draw_triangle(rng):
    ends = [(1, 2), (2, 3), (1, 3)]
    return dt.Network([dt.Line(*pair, rng.uniform(0.1, 0.3), rng.uniform(0.3, 1)) for pair in ends], 13.2)


trials = np.random.default_rng(0)  # for checking the worked answers by experiment

# %% [markdown]
# **On paper.** Two minutes, no points. Two sensors read one number as 10 and 15, with $\sigma = 1$ and
# $\sigma = 2$. Find the best estimate and its $\sigma$.
#
# <details><summary>Answer</summary>
#
# The weights $1/\sigma^2$ are 1 and 0.25, so the estimate is $(10 + 0.25 \times 15)/1.25 = 11$. Its variance
# is $1/1.25 = 0.8$, and its $\sigma$ is 0.89, which is smaller than that of either sensor.
#
# </details>

# %% tags=["hidden"]
on_paper = dt.regress(np.ones((2, 1)), np.diag([1.0, 4.0]))
assert (
    np.allclose([on_paper.gain[0] @ [10, 15], on_paper.covariance[0, 0]], [11, 0.8])
    and round(0.8**0.5, 2) == 0.89
)

# %% [markdown]
# ## Question 1: From data sheets to one estimate (2 points, warm-up)
#
# Builds on [Two readings of one number](../notebooks/04_batch_regression.py#Two-readings-of-one-number).
#
# Several PMUs read the same current. Each one's data sheet gives its RMS total vector error (TVE) as a
# percentage of `full_scale`, which is the same for all. Combine their complex `readings` into the best
# estimate, and state its $\sigma$. The arrays `readings` and `tve_percent` have one entry for each PMU.


# %%
def combine(readings, tve_percent, full_scale):
    """Return (estimate, sigma): a complex number and a real one."""
    # BEGIN SOLUTION
    # The sigma of each PMU: its TVE is the length of an error with two parts.
    sigmas = tve_percent / 100 * full_scale / np.sqrt(2)
    # The weights.
    weights = 1 / sigmas**2
    estimate = np.sum(weights * readings) / np.sum(weights)  # The weighted mean
    sigma = np.sqrt(1 / np.sum(weights))  # The sigma of the estimate
    return estimate, sigma
    # END SOLUTION


# %%
check("combine")

# %% [markdown] tags=["hidden"]
# **Why.** The TVE is the length of an error with a real and an imaginary part, so each PMU has
# $\sigma = \text{TVE}\times\text{full scale}/\sqrt2$. Weight each reading by its information $1/\sigma^2$.
# The information of the estimate is the sum of those weights. Because of the square, the quality of the
# sensors matters much more than their number: one PMU of 0.1% is worth a hundred of 1%. Notice too that the
# $\sqrt2$ and the full scale cancel in the estimate. If you get them wrong, only the error bar shows it.


# %% tags=["hidden"]
@answer_key(combine)
def key(rng):
    tve, full_scale = rng.uniform(0.1, 1, rng.integers(3, 6)), rng.uniform(0.3, 0.8)
    noise = tve / 100 * full_scale / np.sqrt(2) * draw_phasors(rng, len(tve))
    return 0.2 * np.exp(2j * np.pi * rng.random()) + noise, tve, full_scale


@key.mistake("Your estimate is right. Is the TVE the size of one part of the error, or of both together?")
def _(readings, tve, full_scale):
    return combine(readings, tve, full_scale * np.sqrt(2))


@key.mistake("Your estimate is right, but your sigma is a hundred times too large. Look at the TVE's unit.")
def _(readings, tve, full_scale):
    return combine(readings, tve, 100 * full_scale)


@key.mistake("Your estimate is right. Your second number is a variance.")
def _(*sheets):
    estimate, sigma = combine(*sheets)
    return estimate, sigma**2


@key.mistake("Your sigma is right, but the poor PMUs count for too much. What is a reading's information?")
def _(readings, tve, full_scale):
    return np.average(readings, weights=1 / tve), combine(readings, tve, full_scale)[1]


@key.mistake(
    "Your estimate is right, but your sigma leaves out the full scale. Of what is the TVE a percentage?"
)
def _(readings, tve_percent, full_scale):
    return combine(readings, tve_percent, 1)


@key.mistake(
    "You treat the TVE as a fraction of each reading. The question gives it as a fraction of the full scale."
)
def _(readings, tve_percent, full_scale):
    return combine(readings, tve_percent * abs(readings), 1)


@key.mistake("You weight each reading by 1 / sigma. What is a reading's information?")
def _(readings, tve_percent, full_scale):
    sigmas = tve_percent / 100 * full_scale / np.sqrt(2)
    shares = 1 / sigmas / np.sum(1 / sigmas)
    return shares @ readings, np.linalg.norm(shares * sigmas)


@key.alternative
def _(readings, tve, full_scale):
    fit = dt.regress(np.ones((len(tve), 1)), np.diag((0.01 * tve * full_scale) ** 2 / 2))
    return (fit.gain @ readings)[0], np.sqrt(fit.covariance[0, 0].real)


sheets = key.inputs(trials)
assert np.allclose(combine(*sheets), key.alternatives[0](*sheets), rtol=1e-9, atol=0)


@key.mistake(
    "Your sigma is right, but you take the plain mean. Should a poor PMU count as much as a good one?"
)
def _(readings, tve, full_scale):
    return readings.mean(), combine(readings, tve, full_scale)[1]


@key.mistake("That is the plain mean and its sigma. Should a poor PMU count as much as a good one?")
def _(readings, tve, full_scale):
    return readings.mean(), np.linalg.norm(tve * full_scale / 100) / np.sqrt(2) / len(tve)


key.equivalent("Both are the sum of the products.", "weights * readings -> weights @...")


@key.mistake("Your estimate is right, but your sigma is that of the plain mean. How does information add?")
def _(readings, tve_percent, full_scale):
    sigma = np.linalg.norm(tve_percent) / 100 * full_scale / np.sqrt(2) / len(readings)
    return combine(readings, tve_percent, full_scale)[0], sigma


# %% [markdown]
# ## Question 2: The wrong weights (3 points, warm-up)
#
# Builds on [Weighted least squares](../notebooks/04_batch_regression.py#Weighted-least-squares).
#
# An estimator builds its gain from the sigmas on the data sheets, `assumed`. The sensors have aged, and their
# sigmas are really `actual`. Both are arrays with one entry for each row of the complex matrix `H`.
#
# The covariance formula (18) then no longer gives the true error. Find the actual $\sigma$ of each entry of
# $\hat\theta$.
#
# <details><summary>A first step</summary>
#
# Go back to the derivation of (18), to the point where $P = GRG^{\mathsf H}$ and nothing has cancelled yet. Which
# sigmas are in $G$, and which in $R$?
#
# </details>


# %%
def real_sigma(H, assumed, actual):
    """Return a real array with one sigma for each column of H."""
    # BEGIN SOLUTION
    # The gain: the estimator builds it from the sigmas that it assumes.
    W = np.diag(1 / assumed**2)
    G = np.linalg.inv(H.conj().T @ W @ H) @ H.conj().T @ W
    # The covariance of the error: the actual noise passes through that gain.
    P = G @ np.diag(actual**2) @ G.conj().T
    # The sigmas.
    return np.sqrt(np.diag(P).real)
    # END SOLUTION


# %%
check("real_sigma")

# %% [markdown]
# Once your answer passes, the next cell gives the static estimator a wrong $\sigma$ for one of Potsdam's nine
# voltage sensors. All nine really have the same noise. Is it worse to trust a sensor too much, or too little?
#
# <details><summary>Answer</summary>
#
# It is worse to trust it too much. On the right of the figure the estimator almost ignores one sensor, and
# still has eight, so its error rises only from $\sigma/3$ to about $\sigma/\sqrt8$. On the left it uses
# almost nothing but that one sensor. Its real error triples, to about $\sigma$, while the error that it
# claims falls.
#
# </details>

# %%
if check.passed("real_sigma"):
    static = dt.static_matrix(dt.potsdam.network(), dt.potsdam.sensors())
    alike, factors = np.full(len(static), 5e-4), np.geomspace(0.03, 30, 41)
    beliefs = [np.append(alike[:-1], 5e-4 * factor) for factor in factors]
    ax = show.axes("assumed / actual σ of one sensor", "σ at bus 6 / sensor σ")
    ax.semilogx(factors, [abs(real_sigma(static, s, alike)[5]) / 5e-4 for s in beliefs], label="real")
    ax.semilogx(
        factors, [abs(real_sigma(static, s, s)[5]) / 5e-4 for s in beliefs], "--", label="claimed by (18)"
    )
    ax.set_ylim(bottom=0)
    show.done()

# %% [markdown] tags=["hidden"]
# **Why.** Any weights give $GH = I$, so the error is still $Ge$, with the covariance $GRG^{\mathsf H}$. But
# $G$ now comes from the assumed noise and $R$ from the actual noise, so nothing cancels. The right weights
# minimise the variance, and near a minimum a small mistake costs very little. A large mistake costs more in
# one direction than in the other. If you trust one sensor of nine too little, you still have eight. If you
# trust it far too much, you have only that one, while your claimed error shrinks. So when in doubt, assume
# the larger $\sigma$.


# %% tags=["hidden"]
@answer_key(real_sigma)
def key(rng):
    assumed = rng.uniform(2e-4, 1e-3, 6)
    return draw_phasors(rng, 6, 3), assumed, assumed * rng.uniform(0.7, 4, 6)


@key.mistake("That is what the estimator claims. You have not used the sensors' actual noise.")
def _(H, assumed, actual):
    return real_sigma(H, assumed, assumed)


@key.mistake(
    "That is the error of an estimator that knows the actual sigmas. Which ones is this gain built from?"
)
def _(H, assumed, actual):
    return real_sigma(H, actual, actual)


@key.mistake("Those are variances. The question asks for sigmas.")
def _(*arguments):
    return real_sigma(*arguments) ** 2


@key.mistake("Your covariance matrices have sigmas on their diagonals. What belongs there?")
def _(H, assumed, actual):
    return real_sigma(H, np.sqrt(assumed), np.sqrt(actual))


@key.mistake("Your gain weights the readings by 1 / sigma. Which weights does WLS use?")
def _(H, assumed, actual):
    return real_sigma(H, np.sqrt(assumed), actual)


@key.mistake("Your gain trusts the noisiest sensors most. Is a weight a variance, or its reciprocal?")
def _(H, assumed, actual):
    return real_sigma(H, 1 / assumed, actual)


@key.alternative
def _(H, assumed, actual):
    G = dt.regress(H, np.diag(assumed**2)).gain
    return np.sqrt(np.diag(G @ np.diag(actual**2) @ G.conj().T))


matrix, believed, aged = key.inputs(trials)
misses = np.linalg.lstsq(
    matrix / believed[:, None], (draw_phasors(trials, 10_000, 6) * aged / believed).T, None
)[0]
assert np.allclose(
    np.sqrt(np.mean(abs(misses) ** 2, axis=1) / 2), real_sigma(matrix, believed, aged), rtol=0.03
)

# The figures in the folded answer.
nine = dt.static_matrix(dt.potsdam.network(), dt.potsdam.sensors())
ones = np.ones(len(nine))
for factor, error in ((30, 8**-0.5), (1, 1 / 3), (0.03, 1)):
    assert np.isclose(real_sigma(nine, np.append(ones[:-1], factor), ones)[5], error, rtol=0.02)


@key.mistake(
    "Your gain has no weights. The estimator does weight its readings, by the sigmas that it assumes."
)
def _(H, assumed, actual):
    return real_sigma(H, np.ones(len(H)), actual)


key.equivalent("The change is below the tolerance.", "1 / assumed**2 -> 1 //...")
key.equivalent(
    "The value is real and positive already, but for rounding.",
    "np.diag(P).real -> np.diag(P)",
    "np.diag(P).real -> np.abs...",
)
key.equivalent("A factor common to all the weights cancels.", "1 -> 2 in W...")


@key.mistake("The two sets of sigmas are swapped. Which of them does the estimator know?")
def _(H, assumed, actual):
    return real_sigma(H, actual, assumed)


# %% [markdown]
# ## Question 3: Two bugs in an error bar (3 points, core)
#
# Builds on [Weighted least squares](../notebooks/04_batch_regression.py#Weighted-least-squares)
# and [Stacking two frames](../notebooks/04_batch_regression.py#Stacking-two-frames).
#
# One line obeys $i_k = a\,i_{k-1} + b\,\Delta v_{k-1} + w_{k-1}$, where $w$ has the sigma `process_sigma`. A sensor
# with the sigma `sigma` reads its current in the frames $0$ to `count`. As in the lesson, each pair of readings
# gives a drop:
#
# $$\widehat{\Delta v}_{k} = \frac{z_{k+1} - a\,z_k}{b},\qquad k = 0, \dots, \texttt{count} - 1.$$
#
# Neighbouring estimates share a reading, so their errors are correlated. The draft below is meant to give the
# covariance matrix of all these errors. It has two bugs. Work out one estimate's error by hand, and repair
# it. You need only the lesson's rule: if $e$ has the covariance $R$, then $Fe$ has the covariance
# $FRF^{\mathsf H}$, for any matrix $F$.


# %% tags=["planted"]
def draft_covariance(a, b, sigma, process_sigma, count):
    F = (np.eye(count, count + 1, k=1) - a * np.eye(count, count + 1)) / b  # the estimates are F @ z
    from_sensor = sigma**2 * F @ F.T
    from_model = process_sigma**2 * np.eye(count)
    return from_sensor + from_model


# %%
def drop_covariance(a, b, sigma, process_sigma, count):
    """Return a complex array of shape (count, count)."""
    # BEGIN SOLUTION
    # The matrix F: the estimates are F @ z.
    F = (np.eye(count, count + 1, k=1) - a * np.eye(count, count + 1)) / b
    # The sensor's part: F is complex.
    from_sensor = sigma**2 * F @ F.conj().T
    # The model's part: w is divided by b like the rest.
    from_model = process_sigma**2 / abs(b) ** 2 * np.eye(count)
    return from_sensor + from_model  # The sum of the two parts
    # END SOLUTION


# %%
check("drop_covariance")

# %% [markdown] tags=["hidden"]
# **Why.** Write $e_k$ for the sensor's noise. The error of one estimate is then $(e_{k+1} - a\,e_k + w_k)/b$.
# So $w$, which is a current, is divided by $b$ like the other terms, and each complex factor multiplies a
# variance by its squared *magnitude*. The draft used a plain transpose in place of the conjugate transpose.
# That gave complex variances, which is the quickest way to notice this bug. The entries just below the
# diagonal are $-a\,\sigma^2/|b|^2$. At 100 frames a second $|a| = 0.047$, so each batch is nearly independent
# of the next. At high rates $a$ approaches 1 and $b$ shrinks. We are then differentiating noise, and each
# estimated drop is much *less* accurate.


# %% tags=["hidden"]
@answer_key(drop_covariance, atol=0)
def key(rng):
    a, b = dt.line_coefficients(draw_triangle(rng), float(rng.choice([100, 200, 500])))
    return a[0], b[0], rng.uniform(3e-4, 1e-3), rng.uniform(1e-4, 5e-4), int(rng.integers(3, 6))


@key.mistake("This is still the draft. Print its diagonal. Could those numbers be variances?")
def _(*line):
    return draft_covariance(*line)


@key.mistake("The sensor's part is right now. The noise w is a current: how does it get into a voltage?")
def _(a, b, sigma, process_sigma, count):
    return drop_covariance(a, b, sigma, process_sigma * abs(b), count)


@key.mistake("The model's part is right now. Look at the diagonal of the sensor's part. Is it real?")
def _(a, b, sigma, process_sigma, count):
    return draft_covariance(a, b, sigma, process_sigma / abs(b), count)


@key.mistake(
    "You are close, but the model's part is still complex. What does a complex factor do to a variance?"
)
def _(a, b, sigma, process_sigma, count):
    return drop_covariance(a, b, sigma, 0, count) + (process_sigma / b) ** 2 * np.eye(count)


@key.mistake("You have lost the model's part. Is equation (9) exact?")
def _(a, b, sigma, process_sigma, count):
    return drop_covariance(a, b, sigma, 0, count)


@key.mistake(
    "Your diagonal is right. But two neighbouring estimates share a reading: are their errors independent?"
)
def _(a, b, sigma, process_sigma, count):
    return np.diag(np.diag(drop_covariance(a, b, sigma, process_sigma, count)))


@key.alternative
def _(a, b, sigma, process_sigma, count):
    own = (sigma**2 * (1 + abs(a) ** 2) + process_sigma**2) * np.eye(count)
    shared = -a * sigma**2 * np.eye(count, k=-1)
    return (own + shared + shared.conj().T) / abs(b) ** 2


cable = dt.potsdam.network().subnetwork(["2-3"])
joint, across = dt.joint_covariance(cable, dt.Sensors(["2-3"], ["2"])), np.array([0, 1, -1])
by_hand = drop_covariance(*np.ravel(dt.line_coefficients(cable, 100)), 5e-4, 1e-4, 1)
assert np.isclose(by_hand[0, 0], across @ joint @ across, rtol=1e-6, atol=0)


key.edge(lambda rng, usual: (*usual[:4], 1))


key.equivalent(
    "The sign of F is squared away.",
    "np.eye(count, count + 1, k=1) - a * np.eye(count, count + 1) -> a * np.eye(count, count + 1) - ...",
)


@key.mistake("You put the same number above and below the diagonal. How are those two related?")
def _(*line):
    P = drop_covariance(*line)
    return np.tril(P) + np.tril(P, -1).T


# %% [markdown]
# ## Question 4: Spend the budget (4 points, core)
#
# Builds on [The classical estimator](../notebooks/04_batch_regression.py#The-classical-estimator).
#
# A rural feeder is a chain of lines, from the substation at its first bus to a customer at its last. You want
# the customer's voltage, but cannot put a sensor there. You will buy one current sensor for each line, and
# one voltage sensor for the substation, and use the lesson's *static* estimator, which trusts Ohm's law.
#
# Sensors come in every quality, and the price of one is its information, $1/\sigma^2$. Choose their sigmas so that
# the prices add up to no more than `budget`, and the $\sigma$ of the customer's estimated voltage is as small as
# possible. The check accepts any design within 1% of the best $\sigma$. The lines' impedances are
# `network.impedance`.
#
# <details><summary>A first step</summary>
#
# No reading is redundant, so the estimate is the substation's reading minus the voltage drops. Write its
# variance in terms of the prices. With just two sensors, call the prices $p$ and `budget` $-\,p$, and set the
# derivative with respect to $p$ to zero. What pattern does the answer suggest?
#
# </details>


# %%
def choose_sigmas(network, budget):
    """Return a real array: a sigma for each line's sensor, in the order of the lines, then the voltage sensor's."""
    # BEGIN SOLUTION
    # The factor by which each sensor's error reaches the customer.
    factors = np.append(abs(network.impedance), 1)
    # The prices: in proportion to those factors.
    prices = budget * factors / factors.sum()
    return 1 / np.sqrt(prices)
    # END SOLUTION


# %%
check("choose_sigmas")

# %% [markdown] tags=["hidden"]
# **Why.** There are as many readings as unknowns, so the estimate is the substation's reading minus each $Z$
# times its current reading. Its variance is $\sum c^2/p$, where $p$ is a sensor's price, and $c$ is $|Z|$ for
# a current and 1 for the voltage. In the best design, a little more money lowers the variance by the same
# amount wherever it is spent. So $c^2/p^2$ is the same for all sensors, and you should **spend in proportion
# to $c$.** Then $\sigma = (1 + \sum|Z|)/\sqrt{\text{budget}}$. On cables as short as Potsdam's, with $|Z|$
# near 0.01, nearly all the money goes to the voltage sensor.


# %% tags=["hidden"]
@answer_key(choose_sigmas)
def key(rng):
    ohms = rng.permutation(np.geomspace(0.3, 6, rng.integers(3, 6))) * rng.uniform(0.8, 1.2)
    lines = [dt.Line(k + 1, k + 2, *(size * rng.uniform(0.4, 1, 2))) for k, size in enumerate(ohms)]
    return dt.Network(lines, base_kv=13.2), 10 ** rng.uniform(6, 8)


@key.judge
def _(sigmas, network, budget, expected):
    sigmas = np.asarray(sigmas, dtype=float)
    if sigmas.shape != expected.shape or not np.all(np.isfinite(sigmas) & (sigmas > 0)):
        return f"Give {len(expected)} positive sigmas: one for each line, then one for the voltage sensor."
    spent = np.sum(sigmas**-2.0) / budget
    power, offset = np.polyfit(np.log(expected), np.log(sigmas), 1)
    alike = np.allclose(sigmas, np.exp(offset) * expected**power, rtol=1e-3, atol=0)
    if spent > 1.0001:
        if alike and abs(power - 1) < 1e-3:
            return (
                f"Your proportions are right, but you spend {spent:.5g} times the budget. Scale the prices."
            )
        return f"You spend {spent:.5g} times the budget. Add up 1 / sigma**2 over all the sensors."
    H = dt.static_matrix(network, dt.Sensors(network.line_names, network.buses[:1]))
    yours, best = (dt.regress(H, np.diag(s**2)).covariance[-1, -1].real for s in (sigmas, expected))
    ratio = np.sqrt(yours / best)
    if ratio <= 1.01:
        return None
    verdict = f"The customer's sigma is {ratio:.3f} times the best. "
    if alike and abs(power + 2) < 1e-3:
        return "You return the prices, and the question asks for the sigmas."
    if spent < 0.98:
        return verdict + "You leave part of the budget unspent."
    if np.allclose(sigmas, sigmas[0]):
        return (
            verdict
            + "Your sensors are all equal. Does each one's error affect the customer's voltage equally?"
        )
    if np.allclose(sigmas[:-1], sigmas[0]):
        return verdict + "Your current sensors are all equal. On which line does a current error matter most?"
    if np.allclose(np.sort(sigmas), np.sort(expected)):
        return verdict + "You have the best sigmas in the wrong order. The voltage sensor's comes last."
    if alike and power < 0:
        return verdict + "You spend most on the sensors that matter least."
    if alike and power > 1:
        verdict += "You spend too much on the sensors that matter most. "
    elif alike:
        verdict += "You spend too little on the sensors that matter most. "
    elif np.allclose(sigmas[:-1] / sigmas[0], expected[:-1] / expected[0]):
        verdict += "The current sensors are in the right proportion, but not relative to the voltage sensor. "
    return (
        verdict
        + "Move a little money from one sensor to another. In the best design, can that lower the sigma?"
    )


def spend(shares, budget):
    return (budget * shares / shares.sum()) ** -0.5


@key.mistake("Your sensors are all equal")
def _(network, budget):
    return spend(np.ones(len(network.buses)), budget)


@key.mistake("Move a little money")
def _(network, budget):
    return spend(np.append(abs(network.impedance) ** 2, 1), budget)


@key.mistake("times the budget")
def _(network, budget):
    return choose_sigmas(network, budget) ** 2


@key.alternative
def _(network, budget):
    H = dt.static_matrix(network, dt.Sensors(network.line_names, network.buses[:1]))
    gains = abs(np.linalg.inv(H)[-1]) ** 2
    found = minimize(lambda logs: gains @ spend(np.exp(logs), 1) ** 2, np.zeros(len(H)))
    return spend(np.exp(found.x), budget)


feeder = key.inputs(trials)
assert np.allclose(choose_sigmas(*feeder), key.alternatives[0](*feeder), rtol=0.01, atol=0)


key.equivalent(
    "The change is below the tolerance.", "budget * factors / factors.sum() -> budget * factors //..."
)


# %% [markdown]
# ## Question 5: Three frames (5 points, challenge)
#
# Builds on [Stacking two frames](../notebooks/04_batch_regression.py#Stacking-two-frames).
#
# Why stop at two frames? Call three consecutive frames 0, 1 and 2, and extend the two-frame regression (12)
# to them:
#
# $$\begin{bmatrix} z_{x,0} \\ z_{u,0} \\ z_{x,1} \\ z_{u,1} \\ z_{x,2}\end{bmatrix} = \mathcal O\begin{bmatrix} x_0 \\ u_0 \\ u_1\end{bmatrix} + \text{noise}.$$
#
# The later currents are not unknowns: replace them by $x_k = Ax_{k-1} + Bu_{k-1} + w_{k-1}$. Find $\mathcal O$ and the
# covariance $R$ of the noise, in exactly this order of rows and columns. Write down each block's noise before
# you write any code.
#
# The lesson's matrices are `model.A`, `model.B`, `model.C`, `model.D`, `model.Q`, `model.R_x` and `model.R_u`. Not
# every line or bus has a sensor. You may find `np.block` and `block_diag` useful.
#
# <details><summary>A first step</summary>
#
# Unlike in the lesson, one noise enters two blocks. If $w$ enters one as $Uw$ and the other as $Vw$, the block
# of $R$ between them is $UQV^{\mathsf H}$.
#
# </details>


# %%
def three_frames(model):
    """Return the two complex matrices (O, R)."""
    # BEGIN SOLUTION
    A, B, C, D, Q = model.A, model.B, model.C, model.D, model.Q
    n, m = B.shape
    p, q = len(C), len(D)
    # The matrix O: x_1 = A x_0 + B u_0 + w_0, and x_2 = A x_1 + B u_1 + w_1.
    O = np.block(
        [
            [C, np.zeros((p, m)), np.zeros((p, m))],
            [np.zeros((q, n)), D, np.zeros((q, m))],
            [C @ A, C @ B, np.zeros((p, m))],
            [np.zeros((q, n)), np.zeros((q, m)), D],
            [C @ A @ A, C @ A @ B, C @ B],
        ]
    )
    # The noise of the currents of frame 1: C w_0, and the sensors'.
    R_1 = C @ Q @ C.T + model.R_x
    # The noise of the currents of frame 2: C (A w_0 + w_1), and the sensors'.
    R_2 = C @ (A @ Q @ A.conj().T + Q) @ C.T + model.R_x
    # The blocks on the diagonal of R.
    R = block_diag(model.R_x, model.R_u, R_1, model.R_u, R_2)
    # The blocks off the diagonal of R: both frames hold w_0.
    frame_1, frame_2 = slice(p + q, 2 * p + q), slice(2 * p + 2 * q, None)
    R[frame_2, frame_1] = C @ A @ Q @ C.T
    R[frame_1, frame_2] = R[frame_2, frame_1].conj().T
    return O, R
    # END SOLUTION


# %%
check("three_frames")

# %% [markdown]
# Once your answer passes, the next cell asks what the third frame is worth. It compares the $\sigma$ of the drop
# on Potsdam's line 5-6 in frame 0, from three frames and from two.

# %%
if check.passed("three_frames"):
    potsdam, rates, gained = dt.potsdam.network(), [50, 100, 200, 500, 1000, 2500, 5000], []
    drop = potsdam.incidence()[potsdam.line_index("5-6")]
    for rate in rates:
        grid_model = dt.state_space(potsdam, dt.potsdam.sensors(), rate)
        fits = dt.regress(*dt.batch_regression(grid_model)), dt.regress(*three_frames(grid_model))
        gained.append([np.sqrt(drop @ fit.covariance[13:26, 13:26].real @ drop) for fit in fits])
    ax = show.axes("frames a second", "σ of the drop (pu)")
    ax.loglog(rates, np.array(gained)[:, 0], "o-", label="two frames")
    ax.loglog(rates, np.array(gained)[:, 1], "x--", markersize=9, label="three frames")
    ax.set_xticks(rates, rates)
    show.done()
    assert all(0.99 * two < three < 1.0001 * two for two, three in gained)

# %% [markdown] tags=["hidden"]
# **Why.** Two steps of the model give $x_2 = A^2x_0 + ABu_0 + Bu_1 + Aw_0 + w_1$. So the last block row of
# $\mathcal O$ is $[CA^2\;\;CAB\;\;CB]$, and its noise has the covariance $C(AQA^{\mathsf H} + Q)C^T + R_x$.
# It is easy to miss that $w_0$ is in $z_{x,1}$ too. Two blocks that share a noise are correlated, so $R$ has
# the block $CAQC^T$ below its diagonal and the conjugate transpose of that block above. After all that work,
# the third frame lowers the $\sigma$ in the figure by less than 1%. It adds the new unknowns $u_1$, and
# nearly all of its readings are needed to estimate them. That is why the regression (12) stops at two frames.


# %% tags=["hidden"]
@answer_key(three_frames)
def key(rng):
    network = draw_triangle(rng)
    lines, buses = (
        rng.permutation(network.line_names)[:2],
        rng.permutation(network.buses)[: rng.integers(1, 3)],
    )
    sensors = dt.Sensors(lines, buses, rng.uniform(3e-4, 1e-3, 2), rng.uniform(3e-4, 1e-3))
    rate = float(rng.choice([200, 250, 500]))
    return (dt.state_space(network, sensors, rate, process_sigma=rng.uniform(2e-4, 6e-4)),)


def noise_with(model, last, below, above):
    """The right O, and an R with these parts of the process noise in its last row and column of blocks."""
    C, sensing = model.C, len(model.C) + len(model.D)
    first = C @ model.Q @ C.T + model.R_x
    R = block_diag(model.R_x, model.R_u, first, model.R_u, C @ last @ C.T + model.R_x).astype(complex)
    one, two = slice(sensing, sensing + len(C)), slice(2 * sensing, None)
    R[two, one], R[one, two] = C @ below @ C.T, C @ above @ C.T
    return three_frames(model)[0], R


@key.mistake("O is right. Your last block has only one step's process noise. What becomes of w_0 in frame 2?")
def _(model):
    return noise_with(model, model.Q, 0 * model.Q, 0 * model.Q)


@key.mistake("O is right, and so are the blocks on the diagonal of R. Does any noise appear in two blocks?")
def _(model):
    A, Q = model.A, model.Q
    return noise_with(model, A @ Q @ A.conj().T + Q, 0 * Q, 0 * Q)


@key.mistake("O is right, but R is not its own conjugate transpose, as every covariance is. A is complex.")
def _(model):
    A, Q = model.A, model.Q
    return noise_with(model, A @ Q @ A.T + Q, A @ Q, Q @ A.T)


@key.mistake("Only the two blocks off the diagonal of R are wrong. In which frame has w_0 passed through A?")
def _(model):
    A, Q = model.A, model.Q
    return noise_with(model, A @ Q @ A.conj().T + Q, Q @ A.conj().T, A @ Q)


@key.mistake(
    "R is right. In your O, u_0 has no effect on frame 2. But u_0 changed x_1, and x_1 affects frame 2."
)
def _(model):
    O, R = three_frames(model)
    n, m = model.B.shape
    O[-len(model.C) :, n : n + m] = 0
    return O, R


@key.alternative
def _(model):
    A, Q = model.A, model.Q
    return noise_with(model, A @ Q @ A.conj().T + Q, A @ Q, Q @ A.conj().T)


# The package's recursive filter uses the same readings, one frame at a time, and must end with the same u_1.
triangle = draw_triangle(trials)
placed = dt.Sensors(triangle.line_names, ["1", "3"])
read = dt.Recording(np.arange(3) / 500, draw_phasors(trials, 3, 3), draw_phasors(trials, 3, 2), placed)
stacked = dt.regress(*three_frames(dt.state_space(triangle, placed, 500, process_sigma=4e-4)))
filtered = dt.estimate(triangle, read, "recursive", process_sigma=4e-4)
assert np.allclose((stacked.gain @ read.readings.ravel()[:-2])[-3:], filtered.voltages[1], rtol=0, atol=1e-8)

# The reason in the explanation: if u_1 is no new unknown, but equals u_0, the third frame does help.
one_line = dt.potsdam.network().subnetwork(["5-6"])
O_3, R_3 = three_frames(dt.state_space(one_line, dt.Sensors(["5-6"], ["5"]), 100))
tied = np.hstack([O_3[:, :1], O_3[:, 1:3] + O_3[:, 3:]])
free_drop, tied_drop = ([1, -1] @ dt.regress(O, R_3).covariance[1:3, 1:3] @ [1, -1] for O in (O_3, tied))
assert tied_drop.real < 0.6 * free_drop.real


@key.mistake(
    "O is right, but R contains only the sensors' noise. Where did w go when you replaced x_1 and x_2?"
)
def _(model):
    return three_frames(model)[0], block_diag(model.R_x, model.R_u, model.R_x, model.R_u, model.R_x)


@key.mistake(
    "O is right. You count two steps' process noise in frame 2, but w_0 passes through A on its way."
)
def _(model):
    return noise_with(model, 2 * model.Q, 0 * model.Q, 0 * model.Q)


@key.edge
def _(rng, usual):
    """Fewer lines than buses."""
    row = dt.Network(draw_triangle(rng).lines[:2], 13.2)
    return (dt.state_space(row, dt.Sensors(["2-3"], ["3", "1"]), 250, process_sigma=rng.uniform(2e-4, 6e-4)),)


key.equivalent(
    "The place held zero before.",
    "R[frame_2, frame_1] = C @ A @ Q @ C.T -> R[frame_2, frame_1] +=...",
    "R[frame_1, frame_2] = R[frame_2, frame_1].conj().T -> R[frame_1, frame_2] +=...",
)
key.equivalent(
    "These matrices are diagonal.",
    "R[frame_2, frame_1].conj().T -> R[frame_2, frame_1].conj()",
    "A @ Q @ A.conj().T -> A @ Q * ...",
    "A @ Q -> A * Q...",
    "A.conj().T -> A.conj()",
    "A @ Q @ A.conj().T -> A.conj().T @...",
    "A @ Q -> Q @ A...",
)
key.equivalent(
    "Neighbouring blocks of zeros fill the same columns in either order.",
    "[np.zeros((q, n)), np.zeros((q, m)), D] -> [np.zeros((q, m)), np.zeros((q, n)), D]...",
)


# %% [markdown]
# ## Question 6: One error in nine sensors (3 points, written)
#
# Potsdam's nine voltage sensors were calibrated against one reference, which was itself a little off. So besides
# its own noise of size $\sigma$, every voltage reading carries one and the same unknown error, also of size
# $\sigma$. The estimator has not been told, and still claims $\sigma/3$ for each bus.
#
# In four to six sentences: how large is a bus's error really, and would ninety such sensors cure it? Are the
# estimated drops harmed? How should $R_u$ be written to make the claim honest?

# %% [markdown] tags=["written"]
# **Model answer.** In effect the estimator averages the nine readings to find the common voltage level. That
# divides the variance of their own noises by nine, but it does not reduce the shared error at all. So a bus
# has the error $\sqrt{\sigma^2 + \sigma^2/9} \approx 1.05\,\sigma$, over three times the claim, and ninety
# sensors would only bring this nearer to $\sigma$. The drops are not affected, since the shared error raises
# every estimated voltage equally and cancels in a difference. A correct $R_u$ has $2\sigma^2$ on its diagonal
# and $\sigma^2$ everywhere else. If we enlarged only the diagonal, the estimator would still assume that the
# shared error averages out.
#
# **Rubric.**
# - 1 point: the shared error does not average out, so the error is about $1.05\,\sigma$ and never falls below $\sigma$.
# - 1 point: the drops are unharmed, because a common error cancels in differences.
# - 1 point: $\sigma^2$ is added to every entry of $R_u$, off the diagonal too.
