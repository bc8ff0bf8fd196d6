# %% [markdown]
# # 09. False data injection
#
# PMU readings cross a communication network, where they can be altered. An operator who is shown a false
# overvoltage may lower a real voltage to cure it. We have spare readings, and they check each other, so
# surely a lie will stand out?
#
# To defend an estimator you have to know exactly what its test cannot see. By the end of this lesson you will
# be able to
#
# - compute residuals, and describe WLS as a projection;
# - show why the attack $a = Hx_b$ leaves no residual, and rebuild the paper's example;
# - work out which sensors must be protected to rule such attacks out.
#
# You need the static estimator of [lesson 04](04_batch_regression.py), and null spaces from
# [lesson 06](06_observability.py). The static estimator's unknowns are the bus voltages. In this lesson we
# follow the paper and call them $x$, and $a$ is the attack, not the coefficient of lesson 03.

# %%
import numpy as np
from scipy.linalg import null_space

import dsie_teach as dt
from dsie_teach import display as show

truth = dt.simulate(dt.potsdam.scenario(), rate_hz=100)
network, sensors = truth.network, dt.potsdam.sensors()
recording = dt.measure(truth, sensors, seed=0)

# %% [markdown]
# ## What is left over
#
# Two equally good sensors read one voltage, so $z = Hx + e$ with $H = [1\;\;1]^T$. They say 1.02 and 0.98,
# and the estimate is their mean, 1.00. What the estimate cannot explain is the **residual**,
#
# $$r = z - H\hat x, \tag{22}$$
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
# rises by the full 0.1 and the residual does not change. The larger lie is the invisible one.
#
# </details>

# %%
cases = {"honest": [1.02, 0.98], "one reading altered": [1.12, 0.98], "both altered": [1.12, 1.08]}

ax = show.axes("first reading (pu)", "second reading (pu)", height=3.8)
ax.plot([0.95, 1.15], [0.95, 1.15], color="black", label="readings that fit exactly")
for (label, z), marker in zip(cases.items(), "osD", strict=True):
    ax.plot([z[0], np.mean(z)], [z[1], np.mean(z)], marker=marker, markevery=[0], markersize=8, label=label)
ax.set_aspect("equal", adjustable="datalim")
show.done()
assert np.allclose([z[0] - np.mean(z) for z in cases.values()], [0.02, 0.07, 0.02])

# %% [markdown]
# The black line holds all the pairs of readings that some true voltage would explain exactly. Estimating
# means moving from the readings to the nearest point of that line, and the residual is the gap. Sliding
# *along* the line changes the estimate and leaves the residual alone.

# %% [markdown]
# ## The projection
#
# The same picture holds with 22 readings and 13 voltages. The line becomes the set of all vectors $Hx$, the
# *column space* of $H$. With $W = R^{-1}$ for the weights, equation (17) says $\hat x = (H^HWH)^{-1}H^HWz$,
# so the fitted readings are $H\hat x = Mz$ and
#
# $$r = (I - M)\,z,\qquad M = H\left(H^HWH\right)^{-1}H^HW. \tag{32}$$
#
# $M$ is a **projection**. It leaves alone whatever is already in the column space, because
# $MH = H(H^HWH)^{-1}(H^HWH) = H$.

# %%
H = dt.static_matrix(network, sensors)
G = dt.regress(H, np.diag(sensors.sigmas**2)).gain  # x_hat = G z
M = H @ G
assert np.allclose(M @ H, H) and np.allclose(M @ M, M)


def distance(readings):
    """The length of each frame's residual, in units of the sensors' sigma."""
    residuals = readings @ (np.eye(22) - M).T
    return np.linalg.norm(residuals / sensors.sigmas, axis=1)


assert np.allclose(distance(recording.readings), dt.estimate(network, recording, method="wls").distance)
assert np.linalg.matrix_rank(np.eye(22) - M, tol=1e-6) == 9

# %% [markdown]
# So of the 22 directions in which the readings can be wrong, the residual sees 9. The other 13 go straight
# into the estimate.

# %% [markdown]
# ## The stealth attack
#
# An attacker adds a vector $a$ to the readings:
#
# $$z_F = z + a. \tag{23}$$
#
# Suppose the attacker knows $H$, which takes only a map of the grid and the cables' data sheets. They choose
# the *bias* $x_b$ that they want the operator to see, and send
#
# $$a = Hx_b. \tag{24}$$
#
# These are the changes that the sensors would show if the voltages really had moved by $x_b$. The estimate
# moves by just that much, and the residual not at all:
#
# $$\hat x_a = (H^HWH)^{-1}H^HW(z + Hx_b) = \hat x + x_b, \tag{25}$$
#
# $$r_F = z + Hx_b - H(\hat x + x_b) = z - H\hat x = r. \tag{26}$$
#
# Compare two ways to make bus 13 look 0.02 pu too high, from 1.25 s on. The crude one alters that bus's
# voltage sensor. The stealthy one also alters the current of the line that leads there.

# %%
x_b = 0.02 * (np.array(network.buses) == "13")
attacks = {"crude": 0.02 * (np.array(sensors.labels) == "V:13"), "stealthy": H @ x_b}
active = truth.t[:, None] > 1.249

top, bottom = show.stacked("time (s)", "bus 13 voltage (pu)", "distance")
top.plot(truth.t, abs(truth.voltage("13")), **show.style("truth"))
for (label, a), dashes in zip(attacks.items(), ("--", "-"), strict=True):
    altered = recording.readings + active * a
    top.plot(
        truth.t,
        abs(altered @ G.T)[:, network.bus_index("13")],
        dashes,
        label=f"estimate under the {label} attack",
    )
    bottom.plot(truth.t, distance(altered), dashes, label=label)
show.span(top, 1.25)
show.done()

altered = recording.readings + active * attacks["stealthy"]
assert np.allclose(altered, dt.stealth_attack(network, recording, {"13": 0.02}, start_s=1.25).readings)
assert (
    np.allclose(distance(altered), distance(recording.readings))
    and np.count_nonzero(attacks["stealthy"]) == 2
)
assert np.allclose(G @ attacks["crude"], 0.02 / 9, rtol=0.02)

# %% [markdown]
# The crude attack is outvoted by the other eight voltage sensors, gains only a ninth of what it wanted, and
# sets off the test. The stealthy one gets everything, and its distance is the honest one to the last digit.
# No test on the residual can do better, however it is designed: the attacked readings are exactly those of
# another set of voltages that satisfies Ohm's law.

# %% [markdown]
# ## The paper's attack
#
# The paper attacks area 2, and biases the buses 2, 3, 4 and 13 by 1,500, 750, 1,250 and 850 volts, each with
# 20 V in the $q$ part. It prints the resulting false currents for the lines 2-3, 3-4 and 13-2 (our 2-13, read
# the other way), which gives us a chance to check our cable data against its authors'. In volts and amperes
# each row of (24) is Ohm's law.

# %%
volts = {"2": 1500 + 20j, "3": 750 + 20j, "4": 1250 + 20j, "13": 850 + 20j}
feet = {"2-3": 4150, "3-4": 125, "13-2": 4150}
printed = {"2-3": 2421 - 2994j, "3-4": -53585 + 66276j, "13-2": -2098 + 2595j}

amperes = {}
for name, length in feet.items():
    start, end = name.split("-")
    amperes[name] = (volts[start] - volts[end]) / ((0.1558 + 0.1927j) * length / 5280)
    assert np.round(amperes[name]) == printed[name]

bias = dt.potsdam.attack_bias()  # the same voltages, per unit
assert np.allclose(
    dt.attack_vector(network, dt.Sensors(list(feet)), bias) * network.base_amperes, list(amperes.values())
)
show.Table(
    ["line", "ours (A)", "the paper's (A)"],
    [[name, f"{amperes[name]:.0f}", f"{printed[name]:.0f}"] for name in feet],
)

# %% [markdown]
# Every printed digit agrees. The paper lists only the currents, but area 2 has voltage sensors too, and (24)
# tells the attacker to add the bias to those as well. Now run it against area 2's estimators, as in the
# paper's Fig. 11.
#
# **Predict.** Algorithm 1 knows the lines' dynamics. Will its *estimate* resist the attack?
#
# <details><summary>Answer</summary>
#
# No. After the first frame the false readings describe a steady state, which satisfies the dynamic model as
# well as it does Ohm's law.
#
# </details>

# %%
area = network.subnetwork(dt.potsdam.areas()["2"])
local = recording.only("2-3", "3-4", "2-13", "2", "3", "4", "13")
attacked = dt.stealth_attack(area, local, bias, start_s=1.25)

ax = show.axes("time (s)", "bus 3 voltage, d part (pu)")
ax.plot(truth.t, truth.voltage("3").real, **show.style("truth"))
for method in ("dsie", "wls"):
    result = dt.estimate(area, attacked, method)
    ax.plot(result.t, result.voltage("3").real, **show.style(method))
    assert np.allclose((result.voltage("3") - truth.voltage("3"))[50:-1], bias["3"], atol=2e-3)
show.span(ax, 1.25)
show.done()

# %% [markdown]
# Both are fooled completely. Look closely, though: Algorithm 1's estimate goes astray one frame *before* the
# attack, because the voltage of frame $k-1$ is worked out only when frame $k$ arrives. That batch holds one
# honest frame and one false. Something in it does not fit, and the next lesson makes an alarm of it.
#
# There is also a cheaper defence, which needs no estimator at all. Look at the size of the false currents.

# %%
ax = show.axes("line", "largest current reading (A)", height=2.8)
for offset, (label, data) in zip((-0.2, 0.2), (("honest", local), ("attacked", attacked)), strict=True):
    ax.bar(
        np.arange(3) + offset,
        abs(data.currents).max(axis=0) * network.base_amperes,
        0.38,
        log=True,
        label=label,
    )
ax.set_xticks(range(3), local.sensors.currents)
show.done()
assert round(abs(amperes["3-4"]) / 1000) == 85 and round(15e6 / (3 * network.base_volts), -1) == 660

# %% [markdown]
# A difference of 500 V across 125 feet of cable takes 85 kA. All five inverters together are rated for about
# 660 A. A simple range check catches this particular attack, so always make one. But do not rely on it: a
# bias that is the *same* at neighbouring buses changes no drop, and needs no false current between them.

# %% [markdown]
# ## With only some of the sensors
#
# A real attacker holds a few sensors, not all. The attack must then be zero on every other one. If
# $H_\text{safe}$ is made of the rows of $H$ for the sensors out of reach, a stealthy bias must satisfy
#
# $$H_\text{safe}\,x_b = 0.$$
#
# We have met this before. The possible biases are the null space of the safe sensors. **An attacker can hide
# exactly what the safe sensors alone could not observe.** SciPy gives that null space as columns of length 1
# at right angles to each other, so the part of a wanted bias that lies in it is the sum of its components
# along them.


# %%
def stealthy_bias(held, target):
    """The smallest invisible bias that is 1 at the target bus, or None if there is none."""
    basis = null_space(H[~np.isin(sensors.labels, held)])
    wanted = np.eye(13)[network.bus_index(target)]
    x_b = basis @ (basis.conj().T @ wanted)
    reach = x_b[network.bus_index(target)]
    return x_b / reach if abs(reach) > 1e-9 else None


trials = [(["V:13"], "13"), (["V:13", "I:2-13"], "13"), (["V:3", "I:2-3"], "3"), (["I:4-5", "I:7-9"], "6")]
rows = []
for held, target in trials:
    found = stealthy_bias(held, target)
    rows.append(
        [
            ", ".join(held),
            target,
            "none" if found is None else ", ".join(np.array(network.buses)[abs(found) > 1e-6]),
        ]
    )
assert [row[2] for row in rows] == ["none", "13", "none", "5, 6, 7"]
show.Table(["sensors held", "target bus", "buses that a stealth attack moves"], rows)

# %% [markdown]
# On the diagram the rule is simple. Draw a boundary around some buses. The attacker needs every current
# sensor that crosses it, and every voltage sensor inside it. The last row is the uncomfortable one: two
# current sensors are enough to move three buses, because none of the three has a voltage sensor.
#
# The same rule tells the defender what to do. Protect a set of sensors that is observable by itself, and no
# stealth attack is left. From lesson 06, that takes 13 of our 22.

# %% [markdown]
# ## Lab: design an attack
#
# Tick the sensors that you hold. If a stealth attack on the target exists, the lab uses it. If not, it does
# what it can: it forms $Hx_b$ for the target alone and alters the sensors that you do hold. A single alarm is
# only noise: the honest readings raise it too.
#
# 1. Move bus 3 unseen with as few sensors as you can. How large is the false current, for a bias of 0.05 pu?
# 2. Move bus 3 unseen, with a false current about thirty times smaller. What must you hold?
# 3. Give up `V:3` but keep all the rest. Is there any way to move bus 3 unseen?
#
#
# <details><summary>What you should find</summary>
#
# (1) `V:3`, `I:2-3` and `I:3-4`. The short line 3-4 must appear to carry about 65 kA. (2) Move bus 4 as well,
# so that the boundary avoids the short line: `V:3`, `V:4`, `I:2-3` and `I:4-5`, and not `I:3-4`, which the
# lab would use if you held it. Even so, 2 kA would fail a range check. (3) No. A protected voltage sensor
# pins its own bus.
#
# </details>


# %%
def draw(left, right, size, target, **ticked):
    held = [label for label, is_held in ticked.items() if is_held]
    x_b = stealthy_bias(held, target)
    wanted = 1.0 * (np.array(network.buses) == target) if x_b is None else x_b
    a = size * (H @ wanted) * np.isin(sensors.labels, held)
    result = dt.estimate(network, recording.with_readings(recording.readings + active * a), method="wls")
    left.bar(network.buses, (G @ a).real)
    left.tick_params(axis="x", labelsize=8)
    left.set(xlabel="bus", ylabel="bias of the estimate (pu)", ylim=(-1.1 * size, 1.1 * size))
    show.alarms(right, result, "wls")
    right.set(xlabel="time (s)", ylabel="distance")
    verdict = "These sensors allow no stealth attack on this bus." if x_b is None else "Stealthy."
    return f"{verdict}\nAlarms in {result.alarms()[50:].sum()} of the 51 attacked frames. Largest false current: {abs(a[:13]).max() * network.base_amperes:,.0f} A."


within_reach = ["V:2", "V:3", "V:4", "V:13", "I:1-2", "I:2-3", "I:3-4", "I:4-5", "I:2-13"]
show.lab(
    draw,
    size=show.slider("bias wanted (pu)", show.decades(0.001, 0.1), 0.05),
    target=show.menu("target bus", ["3", "2", "4", "13"]),
    **{label: show.switch(label, on=label == "V:3") for label in within_reach},
)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab's answers, checked.
few, gentle = (
    abs(0.05 * H @ stealthy_bias(held, "3"))[:13].max() * network.base_amperes
    for held in (["V:3", "I:2-3", "I:3-4"], ["V:3", "V:4", "I:2-3", "I:4-5"])
)
assert round(few, -3) == 65_000 and 25 < few / gentle < 35
assert stealthy_bias([label for label in within_reach if label != "V:3"], "3") is None

# %% [markdown]
# ## Recap
#
# - WLS projects the readings onto the column space of $H$, and the residual (22), (32) is what sticks out.
# - The attack $a = Hx_b$ lies in that space. It moves the estimate by $x_b$ and leaves the residual as it
#   was, (23) to (26).
# - Stealth attacks are the null space of the protected sensors.
#
# Do the [exercises](../exercises/09_false_data_injection.py). One frame cannot expose this attack.
# [Lesson 10](10_mahalanobis_detection.py) uses two, and the neighbours.
