# %% [markdown]
# # 07. Areas that fuse their estimates
#
# So far every reading has travelled to one computer. That computer is a single point of failure, and the
# parts of a microgrid may have different owners who would rather not share their data. Can several
# estimators, each with a piece of the grid, do as well by exchanging a few numbers?
#
# By the end of this lesson you will be able to
#
# - cut a network into areas, and fuse their estimates by the paper's Algorithm 2;
# - recognise double counting, which makes an estimator confident and wrong;
# - exchange *information* so that the areas match a central estimator exactly.
#
# You need WLS from [lesson 04](04_batch_regression.py), Algorithm 1 from [lesson 05](05_kalman_filter.py),
# and the rule of [lesson 06](06_observability.py).

# %%
import numpy as np
from scipy.linalg import block_diag

import dsie_teach as dt
from dsie_teach import display as show

truth = dt.simulate(dt.potsdam.scenario(), rate_hz=100)
network, areas = truth.network, dt.potsdam.areas()
sigma = 5e-4

# %% [markdown]
# ## Cutting the grid
#
# An **area** is a set of lines, together with the buses at their ends. Each line belongs to one area, so no
# state is shared. Where areas meet they share a bus, and so an input. Since $A$ is diagonal, each area's rows
# of equation (9) involve nothing outside it, and area $i$ has a complete model of its own:
#
# $$x_{i,k} = A_i\,x_{i,k-1} + B_i\,u_{i,k-1} + w_{i,k-1}. \tag{10}$$
#
# No equation is lost at the border, because the voltages were unknown inputs anyway. What an area does lose
# is its neighbours' sensors.
#
# We use the paper's four areas. Area 3 lacks current sensors and must wait for lesson 08. That leaves a
# chain: area 2 meets area 1 at bus 2, and area 1 meets area 4 at bus 11. To keep the arithmetic plain, each
# of the three gets exactly one voltage sensor.

# %%
sensors = dt.Sensors(dt.potsdam.sensors(placement="paper").currents, voltages=["3", "1", "9"])
recording = dt.measure(truth, sensors, seed=0)

show.one_line(network, areas=areas, sensors=sensors)
show.done()

# %% [markdown]
# ## Two readings of one voltage
#
# Bus 11 has no sensor. Area 1 reaches it by a walk from bus 1, and area 4 by a walk from bus 9. Each runs
# step 1 of Algorithm 1 on its own readings.


# %%
def local_estimate(name, bus_with_sensor):
    """An area's network, its estimates of [x, u] for each batch, and their covariance."""
    part, own = network.subnetwork(areas[name]), recording.only(*areas[name], bus_with_sensor)
    fit = dt.regress(*dt.batch_regression(dt.state_space(part, own.sensors, rate_hz=100)))
    batches = np.hstack([own.currents[:-1], own.voltages[:-1], own.currents[1:]])
    return part, batches @ fit.gain.T, fit.covariance


part_1, theta_1, P_1 = local_estimate("1", "1")
part_4, theta_4, P_4 = local_estimate("4", "9")
in_1, in_4 = 3 + part_1.bus_index("11"), 3 + part_4.bus_index("11")  # after each area's three currents

variance_1, variance_4 = P_1[in_1, in_1].real, P_4[in_4, in_4].real
print(
    f"variance of bus 11 / sensor variance: area 1 {variance_1 / sigma**2:.3f}, area 4 {variance_4 / sigma**2:.3f}"
)
assert np.allclose([variance_1, variance_4], sigma**2, rtol=0.01, atol=0)

# %% [markdown]
# The two estimates rest on different sensors, so their errors are independent. That is the two-meter problem
# of lesson 04: weigh each by its information, and the variance halves.
#
# **Predict.** When area 4 hears area 1's estimate of bus 11, it can improve its own estimate of bus 11.
# Should it also change its estimate of bus 8, which area 1 has never heard of?
#
# <details><summary>Answer</summary>
#
# Yes, by almost the same amount. Within an area the voltage errors are nearly all one common error. News that
# bus 11 was too high is news that bus 8 was too.
#
# </details>

# %% [markdown]
# ## Algorithm 2
#
# To let the news reach every unknown, area $i$ treats its own estimate as one set of readings and the message
# from its neighbour $j$ as another. The message $\hat u_j$ holds only the voltages that the two share, and
# all is for one batch, so we drop the frame's index. The matrix $T_{ij}$ picks the shared buses out of the
# area's voltages, and the superscript $f$ means fused:
#
# $$\begin{bmatrix}\hat x_i \\ \hat u_i \\ \hat u_j\end{bmatrix} = \underbrace{\begin{bmatrix} I & 0 \\ 0 & I \\ 0 & T_{ij}\end{bmatrix}}_{\mathcal S}\begin{bmatrix} x_i^f \\ u_i^f\end{bmatrix} + \text{noise with the covariance }R_{ij} = \begin{bmatrix} P_i & 0 \\ 0 & P_{uj}\end{bmatrix}. \tag{19}$$
#
# $P_i$ is the area's whole covariance, and $P_{uj}$ comes with the message. The zeros in $R_{ij}$ say that
# the two areas' errors are independent. Remember them. The solution is WLS once more:
#
# $$\begin{bmatrix}\hat x_i^f \\ \hat u_i^f\end{bmatrix} = P_i^f\,\mathcal S^H R_{ij}^{-1}\begin{bmatrix}\hat x_i \\ \hat u_i \\ \hat u_j\end{bmatrix},\qquad P_i^f = \left(\mathcal S^H R_{ij}^{-1}\mathcal S\right)^{-1}. \tag{20, 21}$$
#
# In each frame, every area does this:
#
# 1. Solve (12) with its own readings.
# 2. Send each neighbour its estimate of their shared voltages, with the covariance.
# 3. Test whether each message is believable, given its own estimate. (Lesson 10 builds the test.)
# 4. Fuse the believable ones by (19) to (21).
# 5. Predict and update its currents by (13) to (16), from the fused values.
# 6. Wait for the next frame.
#
# Here is step 4 for area 4. We switch the package's test off to compare.

# %%
S = np.vstack([np.eye(7), np.eye(7)[in_4]])
fusion = dt.regress(S, block_diag(P_4, variance_1))
fused_4 = np.column_stack([theta_4, theta_1[:, in_1]]) @ fusion.gain.T

paper = dt.estimate_distributed(network, recording, areas, fusion="paper", false_alarm_rate=None)
print(paper)
assert np.allclose(fused_4[:, 3:], paper["4"].voltages[:-1], rtol=0, atol=1e-8)
moved = (fused_4 - theta_4)[:, 3:]
assert np.allclose(moved, moved[:, :1], rtol=0.01, atol=0)  # all four buses moved alike

# %% [markdown]
# This is our version of the paper's Fig. 10.

# %%
t, true_11 = truth.t[:-1], truth.voltage("11")[:-1]
top, bottom = show.stacked("time (s)", "bus 11, d part (pu)", "bus 11, q part (pu)")
for ax, take in ((top, np.real), (bottom, np.imag)):
    ax.plot(t, take(theta_1[:, in_1]), ".", label="area 1 alone")
    ax.plot(t, take(theta_4[:, in_4]), "+", label="area 4 alone")
    ax.plot(
        t, take(fused_4[:, in_4]), **show.style("paper", linestyle="-", linewidth=1, label="fused in area 4")
    )
    ax.plot(t, take(true_11), **show.style("truth"))
show.done()


def variance(values):
    """The actual error variance at bus 11, in units of one sensor's."""
    return np.nanmean(abs(values[: len(t)] - true_11) ** 2) / (2 * sigma**2)


print(f"alone {variance(theta_4[:, in_4]):.2f}, fused {variance(fused_4[:, in_4]):.2f}")
assert np.isclose(fusion.covariance[in_4, in_4].real / sigma**2, 0.5, rtol=0.01)
assert 0.4 < variance(fused_4[:, in_4]) < 0.6

# %% [markdown]
# The variance has halved, as promised. But there are *three* voltage sensors, and a central estimator would
# reach one third. Area 2's sensor is two steps from area 4, and in one round of messages its news gets only
# as far as area 1.

# %% [markdown]
# ## Counting a reading twice
#
# The obvious remedy is to go round again: send the fused estimates, and fuse those. We can try it with three
# numbers. All the buses of an area share one error, so let each area hold a single estimate of that common
# level, with the variance 1.
#
# **Predict.** After ten rounds, what variance will area 4 claim? What will its variance really be?
#
# <details><summary>Answer</summary>
#
# It will claim almost zero. Really it can be no lower than 1/3, because there are only three readings,
# however often they are passed around.
#
# </details>

# %%
hears = [[0, 1], [0, 1, 2], [1, 2]]  # for areas 2, 1 and 4: itself and its neighbours
shares = np.eye(3)  # row i: how much of each sensor's reading is in area i's estimate
information = np.ones(3)

claimed, actual = [1.0], [1.0]
for _ in range(10):
    shares = np.array([np.average(shares[heard], axis=0, weights=information[heard]) for heard in hears])
    information = np.array([information[heard].sum() for heard in hears])  # true if they are independent
    claimed.append(1 / information[2])
    actual.append(np.sum(shares[2] ** 2))

ax = show.axes("rounds of fusion", "variance in area 4")
ax.semilogy(actual, "o-", label="actual")
ax.semilogy(claimed, "s--", label="claimed")
ax.axhline(1 / 3, color="black", linestyle=":", label="central estimator")
show.done()
assert actual[1] == claimed[1] == 0.5 and min(actual) > 1 / 3 and actual[-1] > 1000 * claimed[-1]

# %% [markdown]
# The first round is honest. In the second, area 1's message already contains area 4's own reading, and area 4
# takes the echo for confirmation. The zeros in $R_{ij}$ are no longer true. After ten rounds the claim is
# more than a thousand times too small. It is the mistake of lesson 05 again, and the way that rumours become
# certainties.

# %% [markdown]
# ## Exact fusion
#
# The cure is to send what an area's *own readings* say, and never a conclusion that has others' readings
# mixed in. The natural form for that is information. Write WLS as
#
# $$\underbrace{H^HR^{-1}H}_{\Lambda}\;\hat\theta = \underbrace{H^HR^{-1}z}_{\eta}.$$
#
# Both the **information matrix** $\Lambda$ and the **information vector** $\eta$ are sums with one term for
# each independent reading. With $h_r$ for row $r$ of $H$,
#
# $$\Lambda = \sum_r \frac{h_r^Hh_r}{\sigma_r^2},\qquad \eta = \sum_r \frac{h_r^Hz_r}{\sigma_r^2}.$$
#
# For the two meters of lesson 04 each $h_r$ is 1, and $\eta/\Lambda$ is the weighted mean that we found
# there. So the central estimator's $\Lambda$ and $\eta$ are just the sums of the areas'.
#
# An area need not reveal all of its own. Split its unknowns into the shared voltages $s$ and the private rest
# $p$:
#
# $$\Lambda_{pp}\,p + \Lambda_{ps}\,s = \eta_p,\qquad \Lambda_{sp}\,p + \Lambda_{ss}\,s = \eta_s.$$
#
# No other area's readings involve $p$, so the first equation is already complete. Solve it for $p$ and
# substitute into the second:
#
# $$\left(\Lambda_{ss} - \Lambda_{sp}\Lambda_{pp}^{-1}\Lambda_{ps}\right)s = \eta_s - \Lambda_{sp}\Lambda_{pp}^{-1}\eta_p.$$
#
# The small matrix on the left and the vector on the right are the area's **summary**. Add up every area's
# summary, once each, and solve: that is the central estimate of the shared voltages. Each area then gets its
# private unknowns from its first equation.

# %%
shared = ["2", "11"]


def summary(name, bus_with_sensor):
    part, own = network.subnetwork(areas[name]), recording.only(*areas[name], bus_with_sensor)
    O, R = dt.batch_regression(dt.state_space(part, own.sensors, rate_hz=100))
    z = np.hstack([own.currents[:-1], own.voltages[:-1], own.currents[1:]]).T  # a column for each batch
    weighted = O.conj().T @ np.linalg.inv(R)
    Lambda, eta = weighted @ O, weighted @ z

    # Two matrices pick the private and the shared unknowns. A shared bus outside the area gets a zero row.
    unknowns = part.line_names + part.buses
    p = np.array([[one == other for other in unknowns] for one in unknowns if one not in shared])
    s = np.array([[one == other for other in unknowns] for one in shared])
    through_private = s @ Lambda @ p.T @ np.linalg.inv(p @ Lambda @ p.T)
    return s @ Lambda @ s.T - through_private @ p @ Lambda @ s.T, s @ eta - through_private @ p @ eta


matrices, vectors = zip(summary("2", "3"), summary("1", "1"), summary("4", "9"), strict=True)
by_summaries = np.linalg.solve(sum(matrices), sum(vectors))[shared.index("11")]

lines = areas["1"] + areas["2"] + areas["4"]
central = dt.estimate(network.subnetwork(lines), recording.only(*lines, *sensors.voltages))
exact = dt.estimate_distributed(network, recording, areas, fusion="exact")
assert np.allclose(by_summaries, central.voltage("11")[:-1], rtol=0, atol=1e-6)
assert np.allclose(exact["4"].voltage("11")[:-1], central.voltage("11")[:-1], rtol=0, atol=1e-10)

# %% [markdown]
# In the package each summary carries the name of the area that made it, and areas pass one another's
# summaries on unchanged. A copy that arrives twice, as it will when the areas form a ring, is recognised and
# dropped.

# %%
runs = {
    "none": dt.estimate_distributed(network, recording, areas, fusion="none"),
    "paper": paper,
    "exact": exact,
}

ax = show.axes("area", "variance / sensor's", height=3)
for offset, (name, run) in zip((-0.25, 0, 0.25), runs.items(), strict=True):
    heights = [np.mean(run[area].voltage_sigma[0] ** 2) / sigma**2 for area in ("2", "1", "4")]
    ax.bar(np.arange(3) + offset, heights, 0.23, **show.style(name, linestyle="-"))
    assert np.allclose(heights, {"none": 1, "paper": [1 / 2, 1 / 3, 1 / 2], "exact": 1 / 3}[name], rtol=0.01)
ax.set_xticks(range(3), ["2", "1 (in the middle)", "4"])
show.done()
show.Table(
    ["fusion", "messages a frame", "bytes a frame"],
    [[name, run.traffic.messages // 100, run.traffic.bytes // 100] for name, run in runs.items()],
)

# %% [markdown]
# One round is already the best possible for the area in the middle. Exact fusion brings the ends to the same
# level, for more traffic.

# %% [markdown]
# ## Borrowing a reference
#
# Information has one more advantage. An area with no voltage sensor has no estimate to send, since its
# variance is infinite. Its information is perfectly well defined: zero about the level, and plenty about the
# drops. Take away two of our three voltage sensors.

# %%
only_bus_3 = recording.without("1", "9")
estimated = {
    name: list(dt.estimate_distributed(network, only_bus_3, areas, name)) for name in ("paper", "exact")
}
print(estimated)
assert estimated == {"paper": ["2"], "exact": ["1", "2", "4"]}

# %% [markdown]
# Algorithm 2 stops at step 1 in areas 1 and 4. With exact fusion, area 4 borrows its reference from a sensor
# two areas away.

# %% [markdown]
# ## Lab: noisy neighbours and bad links
#
# We watch area 4's error at bus 11. An area that hears nothing in a frame carries on with what it has.
#
# 1. Make area 1's sensor ten times noisier. Does listening to it harm area 4? Compare the two kinds of
#    fusion.
# 2. Lose half of the messages. What does the band do, and is it still honest?
# 3. Cut the link between areas 1 and 2 at 1.25 s. Under which fusion does area 4 notice?
#
#
# <details><summary>What you should find</summary>
#
# (1) No: a poor estimate gets a small weight. The paper's fusion then gains almost nothing, while exact
# fusion still gets area 2's good reading through area 1's lines. (2) It jumps from frame to frame, according
# to what arrived, and stays honest. (3) Only under exact fusion, where the variance rises from 1/3 to 1/2.
# Under the paper's, area 2's news never reached it anyway.
#
# </details>


# %%
def area_4(fusion="exact", sigma_2=sigma, sigma_1=sigma, sigma_4=sigma, loss=0, cut=None):
    noisy = dt.measure(
        truth, dt.Sensors(sensors.currents, sensors.voltages, sigma, [sigma_2, sigma_1, sigma_4]), seed=0
    )
    channel = dt.Channel(loss=loss, cuts=[dt.Cut(*cut.split(" and "), start_s=1.25)] if cut else [])
    results = dt.estimate_distributed(network, noisy, areas, fusion, channel=channel, false_alarm_rate=None)
    return results["4"].voltage("11"), results["4"].voltage_sigma[:, part_4.bus_index("11")], results.traffic


def draw(ax, **setting):
    values, claimed, traffic = area_4(**setting)
    ax.plot(
        truth.t,
        1e3 * (values - truth.voltage("11")).real,
        **show.style(setting["fusion"], linestyle="-", label="error"),
    )
    show.band(ax, truth.t, 0 * claimed, 1e3 * claimed, setting["fusion"])
    ax.set(xlabel="time (s)", ylabel="error at bus 11, d part (0.001 pu)")
    return (
        f"Variance, in units of 0.0005²: actual {variance(values):.2f}, claimed {np.nanmean(claimed**2) / sigma**2:.2f}.\n"
        f"{traffic.lost} of {traffic.messages} messages lost."
    )


show.lab(
    draw,
    widths=[1],
    sigma_1=show.slider("area 1's voltage σ", show.decades(1e-4, 1e-2), sigma),
    sigma_2=show.slider("area 2's voltage σ", show.decades(1e-4, 1e-2), sigma),
    sigma_4=show.slider("area 4's voltage σ", show.decades(1e-4, 1e-2), sigma),
    loss=show.slider("share of messages lost", np.linspace(0, 1, 11), 0),
    fusion=show.menu("fusion", ["exact", "paper", "none"]),
    cut=show.menu("link cut at 1.25 s", {"none": "", "areas 1 and 2": "1 and 2", "areas 1 and 4": "1 and 4"}),
)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The lab's answers, checked.
for setting, expected in (({"sigma_1": 10 * sigma}, [1, 1 / 2]), ({"cut": "1 and 2"}, [1 / 2, 1 / 2])):
    claims = [area_4(fusion, **setting)[1][80] ** 2 / sigma**2 for fusion in ("paper", "exact")]
    assert np.allclose(claims, expected, rtol=0.02)
values, claimed, _ = area_4(loss=0.5)
assert np.isclose(variance(values), np.nanmean(claimed**2) / sigma**2, rtol=0.3)

# %% [markdown]
# ## Recap
#
# - Areas share voltages and no states, so each has a complete model (10).
# - Algorithm 2 fuses a neighbour's estimate as one more reading, (19) to (21). One round is honest, but news
#   travels only one step.
# - Fusing fused estimates counts readings again. Adding up each area's own information, once, gives the
#   central estimate.
#
# The package can also run each area in a process of its own; see the
# [estimators' reference](../docs/estimators.md). Do the [exercises](../exercises/07_distributed_fusion.py),
# and then return to area 3 in [lesson 08](08_unobservable_areas.py).
