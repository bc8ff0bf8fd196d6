# %% [markdown]
# # 09. False data injection
#
# PMU readings cross a communication network, where they can be altered. An operator who is shown a false
# overvoltage may lower the real voltage to correct it. But we have spare readings, which check each other.
# Can an attacker alter them without being noticed?
#
# To defend an estimator you have to know exactly what its test cannot see. By the end of this lesson you will
# be able to
#
# - compute residuals, and describe WLS as a projection;
# - build an attack that leaves the residual unchanged, and rebuild the paper's example;
# - work out which sensors must be protected to rule such attacks out.
#
# You need the static estimator of [lesson 04](04_batch_regression.py), null spaces from
# [lesson 06](06_observability.py), and the distance of [lesson 08](08_unobservable_areas.py).

# %%
import numpy as np
from scipy.linalg import null_space

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import answer_key, your_turn

truth = dt.simulate(dt.potsdam.scenario(), rate_hz=100)
network, sensors = truth.network, dt.potsdam.sensors()
recording = dt.measure(truth, sensors, seed=0)

# %% [markdown]
# ## What is left over
#
# We defend the classical estimator, static WLS. It takes one frame of readings $z$ and trusts Ohm's law. Its
# unknowns are the bus voltages $u$, and the matrix $H$ says what each sensor should read:
# $z = Hu + \text{noise}$.
#
# Start with two equally good sensors on one voltage, so that $H$ is a column of two ones. They say 1.02 and
# 0.98, and the estimate $\hat u$ is their mean, 1.00. If that were the true voltage, they should read
# $H\hat u = (1.00, 1.00)$. These are the *fitted readings*. What the estimate cannot explain is the
# **residual**,
#
# $$r = z - H\hat u, \tag{22}$$
#
# here $(0.02, -0.02)$. The classical test for bad data raises an alarm when the residual is too long to be
# noise.
#
# **Predict.** An attacker adds 0.1 to the first reading. What happens to the estimate and the residual? And
# if the attacker adds 0.1 to both?
#
# <details><summary>Answer</summary>
#
# With one, the estimate rises by 0.05 and the residual grows to $(0.07, -0.07)$. With both, the estimate
# rises by the full 0.1 and the residual does not change. So the attack that does more harm is the one that
# the test cannot see.
#
# </details>

# %%
cases = {
    "honest": [1.02, 0.98],
    "one altered": [1.12, 0.98],
    "both altered": [1.12, 1.08],
}
for name, z in cases.items():
    u_hat = np.mean(z)
    print(f"{name:12} estimate {u_hat:.2f}, residual {(z - u_hat).round(2)}")  # (22)

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-two-readings"]
# Draws each pair of readings as a point, with its residual.
ax = show.axes("first reading (pu)", "second reading (pu)", height=3.6)
ax.plot([0.95, 1.15], [0.95, 1.15], color="black", label="readings that fit exactly")
for (name, z), marker in zip(cases.items(), "osD", strict=False):
    ends = np.transpose([z, [np.mean(z)] * 2])
    ax.plot(*ends, marker=marker, markevery=[0], markersize=8, label=name)
ax.set_aspect("equal", adjustable="datalim")
show.done()

with show.claim("the estimate rises by 0.05 and the residual grows to $(0.07, -0.07)$"):
    assert np.allclose([z[0] - np.mean(z) for z in cases.values()], [0.02, 0.07, 0.02])
    assert np.allclose([np.mean(z) for z in cases.values()], [1, 1.05, 1.1])

# %% [markdown]
# Each marker is a pair of readings. The black line holds all the pairs that some true voltage would explain
# exactly. Estimating means moving from the marker to the nearest point of that line, and the residual is the
# gap. Sliding *along* the line changes the estimate and leaves the residual alone.
#
# ## Two buses and one line
#
# Now let the sensors be of different kinds. Two buses are joined by a resistance of 0.1 pu. Both voltages are
# read, with $\sigma = 0.01$, and so is the current $(u_1 - u_2)/0.1$, with $\sigma = 0.1$. We call readings
# *honest* if nobody has altered them. The honest readings, with the current first, are
#
# $$z = \begin{bmatrix}0.5\\1.02\\1.00\end{bmatrix} \approx \underbrace{\begin{bmatrix}10&-10\\1&0\\0&1\end{bmatrix}}_{H}\begin{bmatrix}u_1\\u_2\end{bmatrix}.$$
#
# The current says that the drop is 0.05. The two voltages say that it is 0.02. So there is a mismatch of
# 0.03 to explain. One sigma of the current is 0.01 of drop, so all three sensors are equally good, and WLS
# corrects each by a third of the mismatch. It raises $u_1$ to 1.03 and lowers $u_2$ to 0.99, which makes
# the current 0.4.
#
# The residual is $(0.1, -0.01, 0.01)$, or $(1, -1, 1)$ in sigmas. The length of that is the **distance**,
# here $\sqrt3 = 1.7$, which noise explains easily.
#
# An attacker wants bus 2 to look 0.06 higher. The drawing shows two ways to try.
#
# ![The line with its three sensors, and below it three rows of readings. Honest readings leave a mismatch of 0.03. The crude attack changes only the voltage of bus 2, and the mismatch grows to 0.09. The stealthy attack changes the current as well, and the mismatch stays at 0.03.](drawings/09_two_buses.png)
#
# The **crude** attack alters only the sensor at bus 2. The mismatch triples, and so does the distance, to
# 5.2. The other two sensors also hold the estimate back, so it moves by only 0.04.
#
# The **stealthy** attacker asks what *every* sensor would show if bus 2 really were 0.06 higher. The drop
# would be 0.06 less, so the current would be 0.6 less. With both readings altered, the mismatch is the honest
# 0.03 again, and the estimate of bus 2 moves by the full 0.06.
#
# **On paper.** What must the attacker add to the three readings to raise bus 1 by 0.02, unseen? And to raise
# both buses by 0.02? List them as in $z$, with the current first.
#
# <details><summary>Answer</summary>
#
# For bus 1 alone, $(0.2, 0.02, 0)$. For both, $(0, 0.02, 0.02)$: the drop does not change, so the current
# sensor can be left alone. Each answer is $H$ times the wanted change of the voltages.
#
# </details>

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the sums above.
H_small, sigmas_small = (
    np.array([[10, -10], [1, 0], [0, 1]]),
    np.array([10, 1, 1]) / 100,
)
G_small = dt.regress(H_small, np.diag(sigmas_small**2)).gain


def fit_small(z):
    """The estimate, and the residual in sigmas."""
    return G_small @ z, (z - H_small @ G_small @ z) / sigmas_small


with show.claim("It raises $u_1$ to 1.03 and lowers $u_2$ to 0.99 … $(1, -1, 1)$ in"):
    u_hat, r = fit_small([0.5, 1.02, 1.00])
    assert np.allclose(u_hat, [1.03, 0.99]) and np.allclose(r, [1, -1, 1])
with show.claim("so does the distance, to 5.2. … it moves by only 0.04."):
    u_hat, r = fit_small([0.5, 1.02, 1.06])
    assert round(np.linalg.norm(r), 1) == 5.2 and np.isclose(u_hat[1], 0.99 + 0.04)
with show.claim("the mismatch is the honest 0.03 again … moves by the full 0.06."):
    u_hat, r = fit_small([-0.1, 1.02, 1.06])
    assert np.allclose(u_hat, [1.03, 0.99 + 0.06]) and np.allclose(r, [1, -1, 1])
with show.claim("For bus 1 alone, $(0.2, 0.02, 0)$. For both, $(0, 0.02, 0.02)$"):
    for added, wanted in (([0.2, 0.02, 0], [0.02, 0]), ([0, 0.02, 0.02], [0.02, 0.02])):
        u_hat, r = fit_small(added)
        assert np.allclose(u_hat, wanted) and np.allclose(r, 0)

# %% [markdown]
# ## The projection
#
# Three readings are a point in space. As the two voltages vary, the readings that fit exactly, $Hu$, sweep
# out a plane. It takes the place of the black line, and is called the **column space** of $H$, because $Hu$
# is a mixture of the columns of $H$.
#
# ![A tilted plane holds all readings that fit exactly. The honest readings float above it, joined by an upright residual to the fitted readings in the plane. A stealth attack moves them parallel to the plane, and the residual keeps its length. A crude attack moves them away from the plane, and the residual grows.](drawings/09_projection.png)
#
# Measure each reading in its own sigmas. WLS then goes straight down from $z$ to the nearest point of the
# plane, and the residual is the height. An attack that is parallel to the plane moves that nearest point,
# and leaves the height as it was.
#
# We cannot draw 22 readings and 13 voltages, but the algebra is the same. By equation (17) the estimate is
# $\hat u = Gz$, with the gain $G = (H^{\mathsf H}R^{-1}H)^{-1}H^{\mathsf H}R^{-1}$. So the fitted readings
# are $HGz$. Give that product a name, $M$, and with the identity matrix $I$ the residual is
#
# $$r = (I - M)\,z,\qquad M = HG = H\left(H^{\mathsf H}R^{-1}H\right)^{-1}H^{\mathsf H}R^{-1}. \tag{32}$$
#
# $M$ is a **projection** onto the plane. Statisticians call it the *hat matrix*, because it turns $z$ into
# $\hat z$. A point that is already in the plane stays where it is: $GH = I$, and so $MH = H(GH) = H$.
#
# **On paper.** For the two sensors on one voltage, $G = [\tfrac12\;\;\tfrac12]$. Write down $M$ and $I - M$.
# What does $I - M$ do to $(0.1, 0)$, and to $(0.1, 0.1)$?
#
# <details><summary>Answer</summary>
#
# $$M = \frac12\begin{bmatrix}1&1\\1&1\end{bmatrix},\qquad I - M = \frac12\begin{bmatrix}1&-1\\-1&1\end{bmatrix}.$$
#
# It turns the first into $(0.05, -0.05)$, and the second into zero. That is what the two attacks added to the
# residual.
#
# </details>

# %% [markdown]
# **Your turn.** Write the matrix $I - M$, which turns readings into their residual. You can get $G$ from
# `dt.regress(H, R).gain`.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `residual_matrix`, and the check of yours.
def residual_matrix(H, R):
    """I - M of equation (32)."""
    G = dt.regress(H, R).gain  # (17)
    M = H @ G
    return np.eye(len(H)) - M


@answer_key(residual_matrix)
def residual_matrix_key(rng):
    return np.array([[10, -10], [1, 0], [0, 1]]), np.diag(rng.uniform(1, 4, 3).round(1))


@residual_matrix_key.mistake(
    "That is M, which gives the fitted readings. Subtract it from I."
)
def _(H, R):
    return H @ dt.regress(H, R).gain


# %% tags=["your-turn"]
def my_residual_matrix(H, R):
    """Return I - M."""
    raise NotImplementedError  # your lines go here


your_turn(my_residual_matrix, residual_matrix_key)

# %%
H, R = dt.static_matrix(network, sensors), np.diag(sensors.sigmas**2)
G, to_residual = dt.regress(H, R).gain, residual_matrix(H, R)


def distance(readings):
    """The length of each frame's residual, in units of the sensors' sigmas."""
    residuals = readings @ to_residual.T  # (32), for a row of readings in each frame
    return np.linalg.norm(residuals / sensors.sigmas, axis=1)


rank = np.linalg.matrix_rank(to_residual, tol=1e-6)
print("H is", H.shape, "and I - M has the rank", rank)
honest = dt.estimate(network, recording, method="wls")
with show.claim("Our distance agrees with the package."):
    assert np.allclose(distance(recording.readings), honest.distance)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks what is said of the projection.
with show.claim("and so $MH = H(GH) = H$."):
    assert np.allclose(to_residual @ H, 0, atol=1e-6)
with show.claim("It turns the first into $(0.05, -0.05)$, and the second into zero."):
    left_over = np.eye(2) - np.ones((2, 1)) @ dt.regress([[1], [1]], np.eye(2)).gain
    assert np.allclose(left_over @ [[0.1, 0.1], [0, 0.1]], [[0.05, 0], [-0.05, 0]])
with show.claim("Of the 22 directions in which the readings can be wrong … sees 9."):
    assert H.shape == (22, 13) and rank == 9
with show.claim("An honest frame has a distance of about 4 … the threshold is 5.9"):
    assert abs(np.median(honest.distance) - 4.2) < 0.4
    assert np.all(np.round(honest.threshold(), 1) == 5.9)

# %% [markdown]
# The rank counts the independent directions that $I - M$ does not turn into zero. Of the 22 directions in
# which the readings can be wrong, the residual sees 9. The other 13 lie in the column space, and go straight
# into the estimate.
#
# Nine spare phasors are 18 spare real numbers. An honest frame has a distance of about 4, near $\sqrt{18}$,
# and the threshold is 5.9: noise alone exceeds that in one frame of a hundred.
#
# ## The stealth attack
#
# An attacker adds a list of numbers to the readings, one for each sensor. It is the **attack vector** $a$,
# and the operator receives the false readings
#
# $$z_F = z + a. \tag{23}$$
#
# The attacker begins by choosing the **bias**, which says how much too high each bus voltage is to look. We
# keep the paper's name for it, $x_b$, although it is a change of the voltages $u$. Do not confuse the two
# lists:
#
# | List | It has an entry for each | In the case of two buses |
# |---|---|---|
# | the bias $x_b$, which the attacker wants | bus | $(0, 0.06)$ |
# | the attack vector $a$, which the attacker sends | sensor | $(-0.6, 0, 0.06)$ |
#
# Suppose that the attacker knows $H$, which takes only a map of the grid and its sensors, and the cables'
# data sheets. The changes that the sensors would show, if the voltages really had moved by $x_b$, are
#
# $$a = Hx_b. \tag{24}$$
#
# Put that into the estimator, and use $GH = I$. The false estimate $\hat u_F$ has moved by just the bias, and
# the residual not at all:
#
# $$\hat u_F = G\,(z + Hx_b) = \hat u + x_b, \tag{25}$$
#
# $$r_F = z + Hx_b - H(\hat u + x_b) = z - H\hat u = r. \tag{26}$$
#
# Try both kinds of attack on the microgrid, to make bus 13 look 0.02 pu too high from 1.25 s on. The label
# `V:13` names that bus's voltage sensor, and `I:2-13` the current sensor of the line 2-13.

# %%
size, start_s = 0.02, 1.25
x_b = np.zeros(len(network.buses))
x_b[network.bus_index("13")] = size

stealthy = H @ x_b  # (24)
crude = size * (np.array(sensors.labels) == "V:13")  # that one sensor, and no other
print("The stealthy attack alters", *np.array(sensors.labels)[stealthy != 0])

active = truth.t[:, None] > start_s - 1e-6  # a column: True in each attacked frame
z_F = recording.readings + active * stealthy  # (23)

with show.claim("Our attack agrees with the package."):
    theirs = dt.stealth_attack(network, recording, {"13": size}, start_s=start_s)
    assert np.allclose(z_F, theirs.readings)

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-two-attacks"]
# Draws the estimate and the distance under each attack.
top, bottom = show.stacked("time (s)", "bus 13 voltage (pu)", "distance")
top.plot(truth.t, abs(truth.voltage("13")), **show.style("truth"))
for name, a, dashes in (("crude", crude, "--"), ("stealthy", stealthy, "-")):
    altered = recording.readings + active * a
    estimate = abs(altered @ G.T)[:, network.bus_index("13")]
    top.plot(truth.t, estimate, dashes, label=f"estimate, {name} attack")
    bottom.plot(truth.t, distance(altered), dashes, label=name)
bottom.axhline(np.max(honest.threshold()), **show.style("threshold"))
show.span(top, start_s)
show.done()

with show.claim(
    "moves the estimate by only a ninth of the bias, and sets off the alarm"
):
    assert np.allclose(G @ crude, size / 9, rtol=0.02)
    assert np.all(distance(recording.readings + crude) > honest.threshold())
with show.claim("The other eight voltage sensors contradict the crude attack"):
    kept = [not label.startswith("V:") or label == "V:13" for label in sensors.labels]
    alone = dt.regress(H[kept], R[kept][:, kept])
    assert np.allclose(alone.gain @ crude[kept], size)
    assert np.allclose(alone.parity @ crude[kept], 0, atol=1e-6)
with show.claim("The stealthy one alters two sensors … its distance is the honest one"):
    assert np.count_nonzero(stealthy) == 2 and np.allclose(G @ stealthy, x_b)
    assert np.allclose(distance(z_F), distance(recording.readings))

# %% [markdown]
# The other eight voltage sensors contradict the crude attack, so it moves the estimate by only a ninth of
# the bias, and sets off the alarm. The stealthy one alters two sensors: the voltage, and the current of the
# one line that leads there. It moves the estimate by the whole bias, and its distance is the honest one.
#
# No test on the residual can do better, however it is designed. The attacked readings are exactly what honest
# sensors would report on a grid with other voltages.
#
# ## The paper's attack
#
# The paper attacks area 2, and biases the buses 2, 3, 4 and 13 by 1,500, 750, 1,250 and 850 volts. Under
# *Going further* we rebuild the false currents that it prints. Here we run its attack against area 2's
# estimators, as in its Fig. 11.
#
# **Predict.** Algorithm 1 knows the lines' dynamics. Will its *estimate* resist the attack?
#
# <details><summary>Answer</summary>
#
# No. What the attacker adds is constant and obeys Ohm's law, so it is a steady state of the lines. Once both
# frames of a batch contain it, it satisfies the dynamic model too.
#
# </details>

# %%
bias = dt.potsdam.attack_bias()  # per unit
area = network.subnetwork(dt.potsdam.areas()["2"])
local = recording.only(*area.line_names, *area.buses)
halfway_s = truth.t[len(truth.t) // 2]  # 1.25 s
attacked = dt.stealth_attack(area, local, bias, start_s=halfway_s)

fooled = {method: dt.estimate(area, attacked, method) for method in ("dsie", "wls")}

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-papers-attack"]
# Draws both estimates of bus 3.
ax = show.axes("time (s)", "bus 3 voltage, d part (pu)", height=2.8)
ax.plot(truth.t, truth.voltage("3").real, **show.style("truth"))
for method, result in fooled.items():
    ax.plot(result.t, result.voltage("3").real, **show.style(method))
onset = np.argmax((attacked.voltages != local.voltages).any(axis=1))
show.span(ax, truth.t[onset])
show.done()

errors = {name: run.voltage("3") - truth.voltage("3") for name, run in fooled.items()}
with show.claim("Both are fooled completely."):
    assert truth.t[onset].round(6) == 1.25
    for error in errors.values():
        assert np.allclose(error[onset:-1], bias["3"], atol=2e-3)
with show.claim("Algorithm 1's estimate goes wrong one frame before the attack"):
    assert np.argmax(abs(errors["dsie"]) > 0.01) == onset - 1
with show.claim("because the voltage of frame $k-1$ is worked out only when frame"):
    readings = attacked.readings.copy()
    readings[onset] = local.readings[onset]
    later = dt.estimate(area, local.with_readings(readings))
    assert abs(later.voltage("3") - truth.voltage("3"))[onset - 1] < 2e-3
    assert np.argmax(abs(errors["wls"]) > 0.01) == onset
with show.claim("obeys Ohm's law, so it is a steady state of the lines"):
    no_currents = np.hstack([local.currents, attacked.voltages])  # breaks Ohm's law
    lawless = dt.estimate(area, local.with_readings(no_currents))
    assert lawless.alarms()[onset + 1 :].all()
    assert fooled["dsie"].alarms()[onset + 1 :].mean() < 0.1

# %% [markdown]
# Both are fooled completely. But look closely: Algorithm 1's estimate goes wrong one frame *before* the
# attack, because the voltage of frame $k-1$ is worked out only when frame $k$ arrives. That batch holds one
# honest frame and one false frame, which do not fit together, and the next lesson makes an alarm of that.
# The alarm will mean only that something jumped, since a generator that trips can raise it too.
#
# There is also a cheaper defence, which needs no estimator at all. Look at the size of the false currents.

# %% jupyter={"source_hidden": true} tags=["hide-input", "figure-false-currents"]
# Draws the largest reading of each current, on a logarithmic scale.
ax = show.axes("line", "largest current reading (A)", height=2.6)
for offset, name, data, color in (
    (-0.2, "honest", local, "#888888"),
    (0.2, "attacked", attacked, "#E69F00"),
):
    largest = abs(data.currents).max(axis=0) * network.base_amperes
    ax.bar(np.arange(3) + offset, largest, 0.38, log=True, color=color, label=name)
ax.set_xticks(range(3), local.sensors.currents)
show.done()

with show.claim("A difference of 500 V across 125 feet of cable takes 85 kA."):
    false_currents = abs(attacked.currents - local.currents) * network.base_amperes
    assert round(false_currents.max() / 1000) == 85
with show.claim("0.001 pu at bus 3 makes that bus seem to feed 30 MVA"):
    tiny = dt.stealth_attack(network, recording, {"3": 0.001}, start_s=1.25)
    found = dt.estimate(network, tiny)
    fed = found.voltages[60] * np.conj(found.currents[60] @ network.incidence())
    assert round(abs(fed[network.bus_index("3")]) * network.base_mva) == 30
with show.claim("and neither estimator raises an alarm"):
    assert not found.alarms(1e-3)[onset]
    assert np.allclose(distance(tiny.readings), honest.distance)
with show.claim("All five inverters together are rated for about 660 A."):
    assert round(15e6 / (3 * network.base_volts), -1) == 660

# %% [markdown]
# A difference of 500 V across 125 feet of cable takes 85 kA. All five inverters together are rated for
# about 660 A. A **range check**, which rejects any reading too large to be real, catches this attack, so
# always make one. It can miss a bias that is the *same* at neighbouring buses, which needs no false current
# between them.
#
# Our estimators make no such check, because their model has only the cables. A bias of only 0.001 pu at bus
# 3 makes that bus seem to feed 30 MVA, twice the inverters' total rating, and neither estimator raises an
# alarm. [Lesson 15](15_fault_sensor_or_lie.py) builds a test that does.
#
# ## With only some of the sensors
#
# A real attacker *holds* a few sensors, and can alter only those. The others are *safe*, and the attack must
# be zero on each of them. If $H_\text{safe}$ is made of the rows of $H$ for the safe sensors, a stealthy bias
# must satisfy
#
# $$H_\text{safe}\,x_b = 0.$$
#
# In the case of two buses, let only the current sensor be safe. Then $H_\text{safe} = [10\;\;{-10}]$, and the
# two biases must be equal: the attacker can lift both buses together, and do nothing else. Make one voltage
# sensor safe as well, and the only bias left is zero.
#
# We have met this in lesson 06. The vectors that a matrix sends to zero are its null space, the changes that
# its sensors cannot see. **An attacker can hide exactly what the safe sensors alone could not observe.**
#
# ### The rule of the boundary
#
# On a diagram this needs no algebra. Draw a boundary around some buses, and lift all of them by the same
# amount. A line with both ends inside keeps its drop, and so does a line with both ends outside. Only a line
# that *crosses* the boundary changes its current. So the attacker needs **every current sensor that crosses
# the boundary, and every voltage sensor inside it.**
#
# ![The Potsdam grid with two dashed boundaries. One is around bus 13: it crosses the line 2-13 and holds one voltage sensor. The other is around the buses 5, 6 and 7: it crosses the lines 4-5 and 7-9, and holds no voltage sensor. The sensors that the attacker needs are marked.](drawings/09_boundary.png)
#
# The small boundary is our attack on bus 13. The large one is more worrying: two current sensors are enough
# to move three buses, because none of the three has a voltage sensor.
#
# **On paper.** Which sensors must an attacker hold to lift the buses 8 and 9 together? And bus 11 alone?
#
# <details><summary>Answer</summary>
#
# For 8 and 9, the two voltage sensors and the currents of 7-9 and 9-10. The line 8-9 lies inside. For bus 11,
# only the currents of 10-11 and 11-12.
#
# </details>

# %% [markdown]
# To find such a bias in code, ask SciPy for `null_space(H_safe)`. It returns a *basis*: columns of length
# 1, at right angles to each other, whose combinations are all the stealthy biases. Write the bias that we
# want as a vector, with a 1 at the target bus. To project it onto the null space, take its component along
# each column, and add up the columns in those amounts. With the basis as a matrix $U$, that is
# $UU^{\mathsf H}$ times the wanted bias.
#
# In the case of two buses with a safe current sensor, the basis is the one column $(0.71, 0.71)$. The
# wanted bias $(0, 1)$ has the component 0.71 along it, which gives $(0.5, 0.5)$. Doubling that gives the
# target its full bias.
#
# **Your turn.** Write that projection.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run this first. It holds the lesson's `hidden_part`, and the check of yours.
def hidden_part(H_safe, wanted):
    """The part of a wanted bias that the safe sensors cannot see."""
    basis = null_space(H_safe)
    return basis @ (basis.conj().T @ wanted)


@answer_key(hidden_part)
def hidden_part_key(rng):
    return rng.integers(1, 9, (1, 3, 2)) @ [1, 1j], np.eye(3)[rng.integers(3)]


@hidden_part_key.mistake("The basis is complex, so its transpose needs a conjugate.")
def _(H_safe, wanted):
    return null_space(H_safe) @ null_space(H_safe).T @ wanted


# %% tags=["your-turn"]
def my_hidden_part(H_safe, wanted):
    """Return the projection of `wanted` onto the null space of H_safe."""
    raise NotImplementedError  # your lines go here


your_turn(my_hidden_part, hidden_part_key)


# %%
def stealthy_bias(held, target):
    """The smallest invisible bias that is 1 at the target bus, or None."""
    safe = ~np.isin(sensors.labels, held)
    wanted = np.array(network.buses) == target  # 1 at the target, and 0 elsewhere
    x_b = hidden_part(H[safe], wanted)
    at_target = x_b[network.bus_index(target)]
    return x_b / at_target if abs(at_target) > 1e-9 else None


trials = [  # the sensors held, and the target
    (["V:13"], "13"),
    (["V:13", "I:2-13"], "13"),
    (["V:3", "I:2-3"], "3"),
    (["I:4-5", "I:7-9"], "6"),
]
biases = [stealthy_bias(held, target) for held, target in trials]


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Tabulates the trials, and checks the rule.
def moved_by(x_b):
    if x_b is None:
        return "none"
    return ", ".join(np.array(network.buses)[abs(x_b) > 1e-6])


def altered_by(*buses):
    a = H @ np.isin(network.buses, buses)
    return set(np.array(sensors.labels)[abs(a) > 1e-9])


with show.claim("The second and the last row are the two boundaries of the drawing."):
    assert [moved_by(found) for found in biases] == ["none", "13", "none", "5, 6, 7"]
with show.claim(
    "the basis is the one column $(0.71, 0.71)$. … which gives $(0.5, 0.5)$."
):
    column = null_space(H_small[:1])
    assert np.allclose(abs(column).round(2), 0.71)
    assert np.allclose(column @ column.T @ [0, 1], [0.5, 0.5])
with show.claim("the two biases must be equal … the only bias left is zero"):
    assert np.allclose(*null_space(H_small[:1])) and null_space(H_small[:2]).size == 0
with show.claim("the currents of 7-9 and 9-10. … the currents of 10-11 and 11-12."):
    assert altered_by("8", "9") == {"V:8", "V:9", "I:7-9", "I:9-10"}
    assert altered_by("11") == {"I:10-11", "I:11-12"}
with show.claim("because none of the three has a voltage sensor"):
    safe = ~np.isin(sensors.labels, ["I:4-5", "I:7-9"])
    for bus in "567":
        one_more = np.vstack([H[safe], np.array(network.buses) == bus])
        assert null_space(one_more).size == 0
with show.claim("For the static estimator that takes 13 of our 22"):
    guarded = [f"I:{line}" for line in network.line_names if line != "5-6"] + ["V:1"]
    H_safe = H[np.isin(sensors.labels, guarded)]
    assert H_safe.shape == (13, 13) and null_space(H_safe).size == 0
show.Table(
    ["sensors held", "target bus", "buses that a stealth attack moves"],
    [
        [", ".join(held), target, moved_by(found)]
        for (held, target), found in zip(trials, biases, strict=True)
    ],
)

# %% [markdown]
# The second and the last row are the two boundaries of the drawing. In the other two, every boundary around
# the target needs a sensor that the attacker lacks.
#
# The same rule tells the defender what to do. A bus cannot be moved unseen if safe current sensors form a
# walk from it to a safe voltage sensor. Any boundary must then cross that walk, or enclose its end. So
# protect a set of sensors that is observable by itself, and no stealth attack is left. For the static
# estimator that takes 13 of our 22: one voltage, and twelve currents that join all the buses.
#
# ## Lab: design an attack
#
# Tick the sensors that you hold, and use the drawing above to choose them. If a stealth attack on the
# target exists, the lab uses it. If not, it forms $Hx_b$ for the target alone, and alters those sensors
# that you hold. One or two alarms are only noise, since we allow false alarms in 1% of the frames.
#
# 1. Move bus 3 unseen with as few sensors as you can. How large is the false current, for a bias of 0.05 pu?
# 2. Move bus 3 unseen, with a false current about thirty times smaller. What must you hold?
# 3. Give up `V:3` but hold all the rest. Is there any way to move bus 3 unseen?


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab.
def draw(left, right, size, target, **ticked):
    held = [label for label, is_held in ticked.items() if is_held]
    x_b = stealthy_bias(held, target)
    wanted = 1.0 * (np.array(network.buses) == target) if x_b is None else x_b
    a = size * (H @ wanted) * np.isin(sensors.labels, held)
    false = recording.with_readings(recording.readings + during * a)
    result = dt.estimate(network, false, method="wls")
    left.bar(network.buses, (G @ a).real, color="#E69F00")
    left.axhline(size, color="black", linestyle="--", linewidth=1, label="bias wanted")
    left.tick_params(axis="x", labelsize=8)
    left.set(xlabel="bus", ylabel="bias of the estimate (pu)", ylim=(-0.11, 0.11))
    show.alarms(right, result, "wls")
    right.set(xlabel="time (s)", ylabel="distance", ylim=(1, 2e4))
    none = "These sensors allow no stealth attack on this bus."
    return (
        f"{none if x_b is None else 'Stealthy.'}\n"
        f"Alarms in {result.alarms()[during[:, 0]].sum()} of the {during.sum()} "
        f"attacked frames. Largest false current: {false_amperes(a):,.0f} A."
    )


def false_amperes(a):
    return abs(a[: len(sensors.currents)]).max() * network.base_amperes


during = truth.t[:, None] > 1.249
within_reach = ["V:2", "V:3", "V:4", "V:13"]
within_reach += ["I:1-2", "I:2-3", "I:3-4", "I:4-5", "I:2-13"]
show.lab(
    draw,
    size=show.slider("bias wanted (pu)", show.decades(0.001, 0.1), 0.05),
    target=show.menu("target bus", ["3", "2", "4", "13"]),
    **{label: show.switch(label, on=label == "V:3") for label in within_reach},
)

# %% [markdown]
# <details><summary>What you should find</summary>
#
# 1. `V:3`, `I:2-3` and `I:3-4`. The short line 3-4 must appear to carry about 65 kA.
# 2. Move bus 4 as well, so that the boundary avoids the short line. Hold `V:3`, `V:4`, `I:2-3` and `I:4-5`,
#    and not `I:3-4`, which the lab would use if you held it. Even so, 2 kA would fail a range check.
# 3. No. A safe voltage sensor always shows a change of its own bus.
#
# </details>

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the lab's answers.
with show.claim("about thirty times smaller … about 65 kA. … 2 kA would fail"):
    few, gentle = (
        false_amperes(0.05 * H @ stealthy_bias(held, "3"))
        for held in (["V:3", "I:2-3", "I:3-4"], ["V:3", "V:4", "I:2-3", "I:4-5"])
    )
    assert round(few, -3) == 65_000 and 25 < few / gentle < 35
    assert round(gentle, -3) == 2000
with show.claim("No. A safe voltage sensor always shows a change of its own bus."):
    assert stealthy_bias([one for one in within_reach if one != "V:3"], "3") is None

# %% [markdown]
# ## Recap
#
# - WLS projects the readings onto the column space of $H$, and the residual (22), (32) is the part outside
#   it.
# - The attack $a = Hx_b$ lies in that space. It moves the estimate by the bias $x_b$ and leaves the residual
#   as it was, (23) to (26).
# - The stealthy biases are the null space of the safe sensors. On a diagram, the attacker needs the currents
#   across a boundary and the voltages inside it.
#
# Do the [exercises](../exercises/09_false_data_injection.py). One frame cannot expose this attack.
# [Lesson 10](10_mahalanobis_detection.py) uses two, and the neighbours.
#
# ## Going further
#
# ### The paper's false currents
#
# The paper's biases each have 20 V in the $q$ part as well. It prints the resulting false currents for the
# lines 2-3, 3-4 and 13-2 (our 2-13, read the other way), so we can check our cable data against its
# authors'.
#
# In volts and amperes, a current's row of (24) is Ohm's law: the false current is the difference of the
# biases at the line's ends, over its impedance.

# %%
volts = {"2": 1500 + 20j, "3": 750 + 20j, "4": 1250 + 20j, "13": 850 + 20j}
feet = {"2-3": 4150, "3-4": 125, "13-2": 4150}
ohms_per_foot = (0.1558 + 0.1927j) / 5280

amperes = {}
for line, length in feet.items():
    first, second = line.split("-")
    amperes[line] = (volts[first] - volts[second]) / (ohms_per_foot * length)  # (24)

with show.claim("Our false currents agree with the package."):
    per_unit = dt.attack_vector(network, dt.Sensors(list(feet)), bias)
    assert np.allclose(per_unit * network.base_amperes, list(amperes.values()))

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Sets our currents beside the paper's.
printed = {"2-3": 2421 - 2994j, "3-4": -53585 + 66276j, "13-2": -2098 + 2595j}
with show.claim("Every printed digit agrees."):
    assert all(np.round(amperes[line]) == printed[line] for line in printed)
show.Table(
    ["line", "ours (A)", "the paper's (A)"],
    [[line, f"{amperes[line]:.0f}", f"{printed[line]:.0f}"] for line in printed],
)

# %% [markdown]
# Every printed digit agrees. The paper lists only the currents, but area 2 has voltage sensors too, and the
# attacker must add the bias to those as well.
#
# ### The cheapest sensors to protect
#
# To guard one bus, we must protect a walk from it to a voltage sensor. If each sensor has a price, the
# cheapest such walk is a **shortest path**, which *Dijkstra's algorithm* finds. Give the starting bus the
# cost 0, and all the others an infinite cost. Take the cheapest bus that you have not yet taken, and lower
# each neighbour's cost to this bus's cost plus the price of the link, if that is less. Repeat until you
# have taken them all.
#
# For example, let the link from A to B cost 1, that from B to C cost 2, and that from A to C cost 5. From
# A, the first step gives B the cost 1 and C the cost 5. Taking B then lowers C's cost to 3. Question 5 of the
# exercises uses SciPy's `shortest_path`, which does this for every starting point.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Checks the example.
with show.claim("Taking B then lowers C's cost to 3."):
    from scipy.sparse.csgraph import shortest_path

    prices = np.array([[0, 1, 5], [1, 0, 2], [5, 2, 0]])
    assert list(shortest_path(prices)[0]) == [0, 1, 3]

# %% [markdown]
# ## Further reading
#
# - Y. Liu, P. Ning and M. K. Reiter, *False data injection attacks against state estimation in electric power
#   grids*, ACM Conference on Computer and Communications Security, 2009. The paper that introduced the attack
#   (24), also for an attacker who holds only some sensors.
# - R. B. Bobba, K. M. Rogers, Q. Wang, H. Khurana, K. Nahrstedt and T. J. Overbye, *Detecting false data
#   injection attacks on DC state estimation*, First Workshop on Secure Control Systems, 2010. Which sensors
#   to protect.
# - O. Kosut, L. Jia, R. J. Thomas and L. Tong, *Malicious data attacks on the smart grid*, IEEE Transactions
#   on Smart Grid, 2011. The smallest stealth attack as a problem on the network's graph.
