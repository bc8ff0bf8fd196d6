# %% [markdown]
# # Exercises 07: Areas that fuse their estimates
#
# These questions build on [lesson 07](../notebooks/07_distributed_fusion.py). They are worth 20 points and
# take about 100 minutes. No question needs the answer to another.
#
# Complete each function, run its cell, then run the `check` cell below it. The check gives a verdict, and a
# hint if it recognises what went wrong. Grading uses other inputs, so compute from the arguments. If you
# cannot start a question, open *A first step* where it has one. If you are still stuck,
# `check.solution("fuse_correlated")` shows that question's worked answer, unless your instructor has withheld them.
#
# As in the lesson, an estimate $\hat\theta$ with the covariance $P$ has the information matrix
# $\Lambda = P^{-1}$ and the information vector $\eta = \Lambda\hat\theta$. Vectors and matrices are complex
# unless a question says otherwise, and all quantities are in per unit.

# %%
import numpy as np
from scipy.linalg import block_diag

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import Checker

check = Checker("07_distributed_fusion")

# %% tags=["hidden"]
from dsie_teach.course import answer_key


def draw_complex(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j]


def draw_estimate(rng, size):
    """Voltages near 1 pu whose errors are mostly one common error, and their covariance."""
    root = 2e-4 * np.column_stack([draw_complex(rng, size, size + 1), np.full(size, 4)])
    return 1 + root @ draw_complex(rng, size + 2), root @ root.conj().T


def diagonal(P):
    return np.diag(np.diag(P))


# %% [markdown]
# **On paper.** Two minutes, no points. Two areas estimate one voltage independently, as 1.00 with the
# variance 4 and 1.05 with the variance 1. Find each one's $\Lambda$ and $\eta$, and fuse them.
#
# <details><summary>Answer</summary>
#
# The first has $\Lambda = 0.25$ and $\eta = 0.25$, and the second $\Lambda = 1$ and $\eta = 1.05$. Fusion
# adds them, to 1.25 and 1.30. So the estimate is $1.30/1.25 = 1.04$, with the variance $1/1.25 = 0.8$.
#
# </details>

# %% tags=["hidden"]
on_paper = dt.regress(np.ones((2, 1)), np.diag([4.0, 1.0]))
assert np.allclose([on_paper.gain[0] @ [1, 1.05], on_paper.covariance[0, 0]], [1.04, 0.8])

# %% [markdown]
# ## Question 1: Two estimates with a common past (2 points, warm-up)
#
# Builds on [Counting a reading twice](../notebooks/07_distributed_fusion.py#Counting-a-reading-twice).
#
# Two areas estimate one voltage, as `v_1` and `v_2`, with the variances `var_1` and `var_2`. They have used
# some of the same readings, so their errors have the real covariance `cov`. The weighted mean
# $(1-g)\,v_1 + g\,v_2$ then has the variance
#
# $$(1-g)^2\,\mathrm{var}_1 + g^2\,\mathrm{var}_2 + 2g(1-g)\,\mathrm{cov}.$$
#
# Find the best such mean, over all real $g$, and its variance.


# %%
def fuse_correlated(v_1, v_2, var_1, var_2, cov):
    """Return (the complex estimate, its real variance)."""
    # BEGIN SOLUTION
    # The best weight g: where the derivative of the variance is zero.
    g = (var_1 - cov) / (var_1 + var_2 - 2 * cov)
    # The estimate.
    rest = 1 - g
    estimate = rest * v_1 + g * v_2
    # The variance.
    variance = rest**2 * var_1 + g**2 * var_2 + 2 * g * rest * cov
    return estimate, variance
    # END SOLUTION


# %%
check("fuse_correlated")

# %% [markdown] tags=["hidden"]
# **Why.** Setting the derivative to zero gives $g = (\mathrm{var}_1 - \mathrm{cov})/(\mathrm{var}_1 +
# \mathrm{var}_2 - 2\,\mathrm{cov})$. So the weights depend only on the parts of the errors that the two
# estimates do not share. If area 1 has already fused area 2's estimate, then $\mathrm{cov} = \mathrm{var}_1$
# and $g = 0$, so the repeated information gets no weight. If the covariance is larger still, $g$ is negative.
# The less accurate estimate then shows the direction of the common error, and the best estimate lies on the
# side away from it.


# %% tags=["hidden"]
@answer_key(fuse_correlated, rtol=1e-7, atol=0)
def key(rng):
    sigmas = rng.permutation([rng.uniform(3e-4, 5e-4), rng.uniform(6e-4, 1e-3)])
    return *(1 + sigmas * draw_complex(rng, 2)), *sigmas**2, rng.uniform(0.2, 0.9) * sigmas.prod()


@key.mistake("That is the rule for independent errors. What should happen when v_2 is just a copy of v_1?")
def _(v_1, v_2, var_1, var_2, cov):
    return fuse_correlated(v_1, v_2, var_1, var_2, 0)


@key.mistake(
    "The estimate is right, but its variance is not. Inverse variances add only for independent errors."
)
def _(v_1, v_2, var_1, var_2, cov):
    return fuse_correlated(v_1, v_2, var_1, var_2, cov)[0], 1 / (1 / var_1 + 1 / var_2)


@key.mistake(
    "The variance is right, but you favour the less accurate estimate. Which estimate has the weight g?"
)
def _(v_1, v_2, *rest):
    return fuse_correlated(v_2, v_1, *rest)


@key.mistake("You count the covariance half as often as it appears. Multiply out the square of the error.")
def _(v_1, v_2, var_1, var_2, cov):
    return fuse_correlated(v_1, v_2, var_1, var_2, cov / 2)


@key.mistake("The covariance enters with the wrong sign. Do errors that move together cancel in a mean?")
def _(v_1, v_2, var_1, var_2, cov):
    return fuse_correlated(v_1, v_2, var_1, var_2, -cov)


@key.alternative
def _(v_1, v_2, var_1, var_2, cov):
    fit = dt.regress([[1], [1]], [[var_1, cov], [cov, var_2]])
    return fit.gain[0] @ [v_1, v_2], fit.covariance[0, 0].real


key.include(lambda v_1, v_2, var_1, var_2, cov: cov > 1.1 * var_1)  # g is negative
key.include(lambda v_1, v_2, var_1, var_2, cov: cov > 1.1 * var_2)  # g is above 1


def mean_with(g, v_1, v_2, var_1, var_2, cov):
    return v_1 + g * (v_2 - v_1), (1 - g) ** 2 * var_1 + g**2 * var_2 + 2 * g * (1 - g) * cov


@key.mistake("Your g is the one for independent errors. Does cov appear in the derivative of the variance?")
def _(v_1, v_2, var_1, var_2, cov):
    return mean_with(var_1 / (var_1 + var_2), v_1, v_2, var_1, var_2, cov)


@key.mistake("You keep g between 0 and 1. The question allows any real g.")
def _(v_1, v_2, var_1, var_2, cov):
    return mean_with(np.clip((var_1 - cov) / (var_1 + var_2 - 2 * cov), 0, 1), v_1, v_2, var_1, var_2, cov)


@key.mistake("You take the plain mean. Which g makes the variance smallest?")
def _(*given):
    return mean_with(0.5, *given)


@key.mistake("The estimate is right, but your variance leaves out the term with cov.")
def _(v_1, v_2, var_1, var_2, cov):
    g = (var_1 - cov) / (var_1 + var_2 - 2 * cov)
    return (1 - g) * v_1 + g * v_2, (1 - g) ** 2 * var_1 + g**2 * var_2


# %% [markdown]
# ## Question 2: Take out the echo (3 points, core)
#
# Builds on [Exact fusion](../notebooks/07_distributed_fusion.py#Exact-fusion)
# and [Counting a reading twice](../notebooks/07_distributed_fusion.py#Counting-a-reading-twice).
#
# You sent a neighbour your estimate `sent` of the buses that you share, with the covariance `P_sent`. The
# neighbour fused it with an independent estimate of its own, by (19) to (21), and sent back the result for
# the same buses: `reply` and `P_reply`. If you fused that, you would count your own readings twice.
#
# Recover the estimate that the neighbour had before it heard from you, and its covariance.
#
# <details><summary>A first step</summary>
#
# Write the neighbour's fusion in terms of $\Lambda$ and $\eta$. What does fusing two independent estimates do
# to those?
#
# </details>


# %%
def remove_echo(reply, P_reply, sent, P_sent):
    """Return (estimate, covariance), of shapes (s,) and (s, s) for s shared buses."""
    # BEGIN SOLUTION
    # The information matrices.
    both, mine = np.linalg.inv(P_reply), np.linalg.inv(P_sent)
    # The neighbour's covariance: fusion added the informations, so subtract.
    P_theirs = np.linalg.inv(both - mine)
    # The neighbour's information vector.
    eta = both @ reply - mine @ sent
    return P_theirs @ eta, P_theirs  # The conversion from information to an estimate
    # END SOLUTION


# %%
check("remove_echo")

# %% [markdown] tags=["hidden"]
# **Why.** Fusion adds the information matrices and the information vectors, so subtraction undoes it. An area
# that remembers what has been sent over each link can therefore keep only the new information. This is called
# a *channel filter*. It is exact as long as the areas form a chain or a tree. In a ring, your readings also
# come back the other way round, inside a message from which you cannot separate them. That is why the package
# labels each summary with its source instead.


# %% tags=["hidden"]
def draw_exchange(rng):
    size = int(rng.integers(2, 4))
    (sent, P_sent), (theirs, P_theirs) = draw_estimate(rng, size), draw_estimate(rng, size)
    fit = dt.regress(np.vstack([np.eye(size)] * 2), block_diag(P_sent, P_theirs))
    return (fit.gain @ np.r_[sent, theirs], fit.covariance, sent, P_sent), (theirs, P_theirs)


@answer_key(remove_echo)
def key(rng):
    return draw_exchange(rng)[0]


@key.mistake(
    "You fused the reply with your own estimate once more. Should the neighbour alone know more, or less?"
)
def _(reply, P_reply, sent, P_sent):
    return remove_echo(reply, P_reply, sent, -P_sent)


@key.mistake("The covariance is right, but the reply's value has also been pulled toward yours.")
def _(reply, *rest):
    return reply, remove_echo(reply, *rest)[1]


@key.mistake("You treated the buses one by one, but their errors are strongly correlated.")
def _(reply, P_reply, sent, P_sent):
    return remove_echo(reply, diagonal(P_reply), sent, diagonal(P_sent))


@key.mistake("You inverted the matrices entry by entry. In NumPy, 1 / P is not the inverse of P.")
def _(reply, P_reply, sent, P_sent):
    P = 1 / (1 / P_reply - 1 / P_sent)
    return P @ ((1 / P_reply) @ reply - (1 / P_sent) @ sent), P


given, before = draw_exchange(np.random.default_rng(0))
assert all(np.allclose(a, b, rtol=1e-7, atol=0) for a, b in zip(remove_echo(*given), before, strict=True))


@key.mistake("You subtract estimates and covariances, but fusion added neither of those. What did it add?")
def _(reply, P_reply, sent, P_sent):
    return reply - sent, P_reply - P_sent


@key.mistake("Those are the neighbour's eta and Lambda. The question asks for its estimate and covariance.")
def _(*given):
    estimate, P = remove_echo(*given)
    return np.linalg.solve(P, estimate), np.linalg.inv(P)


@key.mistake("The covariance is right, but you treat the reply as the plain mean of two estimates.")
def _(reply, P_reply, sent, P_sent):
    return 2 * reply - sent, remove_echo(reply, P_reply, sent, P_sent)[1]


@key.mistake(
    "The covariance is right, but you subtract the estimates themselves. Which vectors does fusion add?"
)
def _(reply, P_reply, sent, P_sent):
    return reply - sent, remove_echo(reply, P_reply, sent, P_sent)[1]


@key.mistake("The covariance is right, and so is eta. Whose covariance turns that eta into an estimate?")
def _(reply, P_reply, sent, P_sent):
    estimate, P = remove_echo(reply, P_reply, sent, P_sent)
    return P_reply @ np.linalg.solve(P, estimate), P


# %% [markdown]
# ## Question 3: Right for one shared bus (3 points, core)
#
# Builds on [Algorithm 2](../notebooks/07_distributed_fusion.py#Algorithm-2).
#
# The draft below is step 4 of Algorithm 2. An area has the estimate `theta` with the covariance `P`, and
# `names` says what each entry is. A neighbour sends `message` with the covariance `P_message`, for the buses
# listed in `shared`, in that order.
#
# On the Potsdam areas of the lesson the draft agrees with the package. When two areas meet at several buses
# it goes wrong, for two separate reasons. Repair it.


# %% tags=["planted"]
def draft_fuse(theta, P, names, message, P_message, shared):
    identity = np.eye(len(theta))
    S = np.vstack([identity, identity[np.isin(names, shared)]])
    fit = dt.regress(S, block_diag(P, *np.diag(P_message)))
    return fit.gain @ np.concatenate([theta, message]), fit.covariance


# %%
def fuse(theta, P, names, message, P_message, shared):
    """Return the fused (theta, P), of the same shapes as the area's own."""
    # BEGIN SOLUTION
    identity = np.eye(len(theta))
    # The matrix S: a row for each entry of the message, in the message's order.
    rows = [names.index(bus) for bus in shared]
    S = np.vstack([identity, identity[rows]])
    # The covariance of the two estimates: all of the neighbour's, not its diagonal.
    fit = dt.regress(S, block_diag(P, P_message))
    # The fused estimate.
    return fit.gain @ np.concatenate([theta, message]), fit.covariance
    # END SOLUTION


# %%
check("fuse")

# %% [markdown] tags=["hidden"]
# **Why.** The draft's mask selects the shared buses in the area's own order, but row $r$ of $T_{ij}$ must
# select the bus that entry $r$ of the message describes. All voltages are near 1, so this mix-up gives
# plausible voltages and wrong drops. The draft also keeps only the diagonal of $P_{uj}$. The neighbour's
# errors are mostly one common error. By treating them as independent, the draft counts one estimate of the
# voltage level several times, and it loses the differences between the buses, which the neighbour knows best.
# With one shared bus there is no order and no off-diagonal entry, so neither bug shows.


# %% tags=["hidden"]
@answer_key(fuse)
def key(rng):
    names = [str(bus) for bus in np.sort(rng.choice(13, 5, replace=False)) + 1]
    shared = rng.choice(names, 3, replace=False).tolist()
    return *draw_estimate(rng, 5), names, *draw_estimate(rng, 3), shared


@key.mistake(
    "This is still the draft. Write out S and R_ij of equation (19) for two shared buses, and compare."
)
def _(*given):
    return draft_fuse(*given)


@key.mistake(
    "The buses are matched now. But are the neighbour's errors at its buses independent of each other?"
)
def _(theta, P, names, message, P_message, shared):
    return fuse(theta, P, names, message, diagonal(P_message), shared)


@key.mistake("R_ij is right now. Which of your unknowns does the first entry of the message describe?")
def _(theta, P, names, message, P_message, shared):
    return fuse(theta, P, names, message, P_message, sorted(shared, key=names.index))


@key.mistake(
    "You correct only the shared buses. The other errors are correlated with theirs, so those entries change"
    " too."
)
def _(theta, P, names, message, P_message, shared):
    rows = [names.index(bus) for bus in shared]
    block, theta, P = np.ix_(rows, rows), theta + 0j, P + 0j
    K = P[block] @ np.linalg.inv(P[block] + P_message)
    theta[rows] += K @ (message - theta[rows])
    P[block] -= K @ P[block]
    return theta, P


@key.alternative
def _(theta, P, names, message, P_message, shared):
    T = 1.0 * (np.array(shared)[:, None] == names)
    K = P @ T.T @ np.linalg.inv(T @ P @ T.T + P_message)
    return theta + K @ (message - T @ theta), P - K @ T @ P


def places(names, shared):
    return np.array([names.index(bus) for bus in shared])


# An order that is not its own inverse, and one that is not the order of the names as text.
key.include(lambda theta, P, names, z, P_z, shared: list(np.argsort(places(names, shared))) == [1, 2, 0])
key.include(lambda theta, P, names, z, P_z, shared: sorted(shared) != sorted(shared, key=int))


@key.mistake("R_ij is right now. You sort the shared buses, but the message stays in the order of `shared`.")
def _(theta, P, names, message, P_message, shared):
    return fuse(theta, P, names, message, P_message, sorted(shared))


key.equivalent(
    "Only the length is used, which is the same.",
    "theta -> P in identity...",
    "theta -> names in identity...",
)


@key.mistake("You reordered the message, but not the rows and columns of its covariance.")
def _(theta, P, names, message, P_message, shared):
    order = np.argsort([names.index(bus) for bus in shared])
    return fuse(theta, P, names, message[order], P_message, [shared[k] for k in order])


# %% [markdown]
# ## Question 4: Gossip that tells the truth (4 points, core)
#
# Builds on [Exact fusion](../notebooks/07_distributed_fusion.py#Exact-fusion).
#
# Here is a way to fuse with no labels and no memory, called *average consensus* or *gossip*. Each of $n$
# areas starts with its own $\Lambda_i$ and $\eta_i$ for the common voltage level. In every round it
# *replaces* them by a weighted sum of its own values and those of its neighbours:
#
# $$\Lambda_i \leftarrow \sum_j W_{ij}\Lambda_j,\qquad \eta_i \leftarrow \sum_j W_{ij}\eta_j.$$
#
# If every area ends with the plain mean of the starting values, then $n$ times that is the central
# estimator's information, and nothing has been counted twice.
#
# Design the real matrix $W$. `links[i, j]` is True if the areas $i$ and $j$ can talk. It is symmetric, its
# diagonal is False, and the areas are connected. $W_{ij}$ must be zero for two different areas with no link.
# After 1,000 rounds, every area must hold the fraction $1/n$ of each starting value, to within $10^{-6}$.
#
# <details><summary>A first step</summary>
#
# Find two conditions on $W$. If all the areas already agree, a round must change nothing. And a round must
# keep the sum over all the areas. Then try the rule that two linked areas exchange a small fraction of their
# difference.
#
# </details>


# %%
def gossip_weights(links):
    """Return a real array of shape (n, n)."""
    # BEGIN SOLUTION
    # Linked areas exchange a fraction of their difference, the same in both directions.
    neighbours = links.sum(axis=1)
    traded = links / (1 + np.maximum.outer(neighbours, neighbours))
    # Each area keeps the rest, so that every row and every column adds up to 1.
    return traded + np.diag(1 - traded.sum(axis=1))
    # END SOLUTION


# %%
check("gossip_weights")

# %% [markdown]
# Once your answer passes, the next cell runs it on a chain of five areas, each with one sensor of variance 1,
# and watches the area at one end. Compare it with the lesson's figure of claimed and actual variance.

# %%
if check.passed("gossip_weights"):
    weights = np.asarray(gossip_weights(abs(np.subtract.outer(range(5), range(5))) == 1))
    actual = [np.sum(np.linalg.matrix_power(weights, rounds)[0] ** 2) for rounds in range(26)]
    ax = show.axes("rounds of gossip", "variance in the end area")
    ax.plot(actual, "o-", label="actual, with your weights")
    ax.axhline(1 / 5, color="black", linestyle=":", label="central estimator, and the claim 1 / (nΛ)")
    ax.set_ylim(bottom=0)
    show.done()

# %% [markdown] tags=["hidden"]
# **Why.** Two conditions must hold. Areas that already agree must keep their values, so each row of $W$ sums
# to 1. No information may be created or lost, so each column sums to 1 too. Such a matrix is called *doubly
# stochastic*. A plain mean over the neighbours breaks the second condition, and favours the areas with many
# links. With equal weights in both directions of each link, one condition implies the other. Each area should
# also keep some of its own value, or else neighbours can swap values for ever. The choice here, known as
# *Metropolis weights*, needs only each neighbour's number of links. The method needs many rounds in each
# frame, and until it has converged, the claimed variance $1/(n\Lambda_i)$ is too small.


# %% tags=["hidden"]
@answer_key(gossip_weights)
def key(rng):
    N = dt.random_feeder(
        int(rng.integers(5, 8)), int(rng.integers(10**9)), loops=int(rng.integers(2))
    ).incidence()
    N = rng.permutation(N, axis=1)
    return (N.T @ N < 0,)


@key.judge
def _(W, links):
    W, n = np.asarray(W, dtype=float), len(links)
    if W.shape != (n, n) or not np.isfinite(W).all():
        return f"W should be a finite array of shape {(n, n)}."
    if abs(W[~links & ~np.eye(n, dtype=bool)]).max() > 1e-12:
        return "One of your areas uses the value of another with which it has no link."
    shares = np.linalg.matrix_power(W, 1000)
    if abs(shares - 1 / n).max() <= 1e-6:
        return None
    if not np.allclose(W.sum(axis=1), 1):
        if np.allclose(W.sum(axis=0), 1):
            return "Your columns add up to 1, but not your rows. What should a round do to values that agree?"
        if not W.diagonal().any():
            return (
                "Your diagonal is zero, and your rows do not add up to 1. What does an area keep of its own?"
            )
        whole = (
            " All your weights are whole numbers. Can your array hold fractions?"
            if (W % 1 == 0).all()
            else ""
        )
        return f"Your rows do not add up to 1, so values that agree grow or decay.{whole}"
    if not np.allclose(W.sum(axis=0), 1):
        return "Some areas' readings count for more than others'. Does a round keep the total over all areas?"
    if np.linalg.eigvals(W).real.min() < -0.98:
        return "The total is kept, but the values do not settle in time, because they oscillate. Does each area keep enough of its own value?"
    return "The total is kept, but the values hardly move. Do linked areas exchange enough?"


@key.mistake("has no link")
def _(links):
    return np.full(links.shape, 1 / len(links))


@key.mistake("grow or decay")
def _(links):
    return links + np.eye(len(links))


@key.mistake("count for more than others'")
def _(links):
    hears = links + np.eye(len(links))
    return hears / hears.sum(axis=1, keepdims=True)


@key.mistake("do not settle in time")
def _(links):
    return np.eye(len(links)) + links - np.diag(links.sum(axis=1))


@key.alternative
def _(links):
    return np.eye(len(links)) + (links - np.diag(links.sum(axis=1))) / len(links)


def linked(rng, pairs):
    N = dt.Network([dt.Line(*pair, 1, 1) for pair in pairs], base_kv=13.2).incidence()
    N = rng.permutation(N, axis=1)
    return (N.T @ N < 0,)


key.edge(lambda rng, usual: linked(rng, [(0, k) for k in range(1, 7)]))  # a star
key.edge(lambda rng, usual: linked(rng, [(k, k + 1) for k in range(6)]))  # a chain
key.edge(
    lambda rng, usual: linked(rng, [(k, (k + 1) % 6) for k in range(6)])
)  # a ring, whose halves can swap for ever


key.equivalent(
    "These matrices are symmetric.",
    "axis=1 -> ...",
    "1 -> 0 in neighbours...",
    "1 -> 0 in return traded + np.diag(1 - traded.sum(axis=1))...",
)
key.equivalent("Smaller shares are another valid design.", "1 -> 2 in traded...")


# %% [markdown]
# ## Question 5: Two numbers are enough (5 points, challenge)
#
# Builds on [Exact fusion](../notebooks/07_distributed_fusion.py#Exact-fusion), especially
# [The summary of the small area](../notebooks/07_distributed_fusion.py#The-summary-of-the-small-area).
#
# A long feeder is cut into the areas $0, \dots, n-1$. Area $i$ lies between the border buses $i$ and $i+1$.
# Its summary, from its own readings alone, is the $2\times2$ matrix `Lambdas[i]` and the vector `etas[i]`,
# for those two buses in that order.
#
# If every summary is passed on, the messages grow with the length of the feeder. Instead, let area $i$ send
# just two numbers to area $i+1$: the $\Lambda$ and $\eta$ of **bus $i+1$ alone** that summarise all the
# readings of the areas $0$ to $i$. Area $i$ must compute them from its own summary and the two numbers that
# it received. Area 0 receives nothing, and the last area computes its message although nobody receives it.
#
# Find the $n$ messages. Area 0 has a voltage sensor. Another may have none, so its summary may have no inverse.
#
# <details><summary>A first step</summary>
#
# The two numbers that arrive are one more summary, of bus $i$ alone. Once area $i$ has them, which of its two
# buses is private, in the lesson's sense?
#
# </details>


# %%
def chain_messages(Lambdas, etas):
    """Return (the n real informations, the n complex etas). Entry i of each is sent by area i."""
    # BEGIN SOLUTION
    heard_Lambda, heard_eta = 0, 0  # The start: area 0 receives nothing
    informations, vectors = [], []
    for Lambda, eta in zip(Lambdas, etas, strict=True):
        # The addition of the received message: it is about bus i, the first entry.
        own_Lambda = Lambda[0, 0] + heard_Lambda
        own_eta = eta[0] + heard_eta
        # The elimination of bus i from the information.
        heard_Lambda = Lambda[1, 1] - Lambda[1, 0] / own_Lambda * Lambda[0, 1]
        # The elimination of bus i from eta.
        heard_eta = eta[1] - Lambda[1, 0] / own_Lambda * own_eta
        # The list of messages.
        informations.append(heard_Lambda.real)
        vectors.append(heard_eta)
    return np.array(informations), np.array(vectors)
    # END SOLUTION


# %%
check("chain_messages")

# %% [markdown]
# Once your answer passes, the next cell sends messages both ways along twelve areas, of which three have a
# voltage sensor. At each border it adds the information that arrives from the two sides.

# %%
if check.passed("chain_messages"):
    summaries = np.tile(5.0 * np.array([[1, -1], [-1, 1]]), (12, 1, 1))  # each drop has the variance 1/5
    summaries[[0, 3, 10], 0, 0] += 1  # sensors of variance 1 at the buses 0, 3 and 10
    rightward = np.real(chain_messages(summaries, np.zeros((12, 2)))[0])[:-1]
    leftward = np.real(chain_messages(summaries[::-1, ::-1, ::-1], np.zeros((12, 2)))[0])[-2::-1]
    ax = show.axes("border bus", "variance / sensor's")
    ax.plot(range(1, 12), 1 / rightward, "s--", label="from the left only")
    ax.plot(range(1, 12), 1 / (rightward + leftward), "o-", label="from both sides")
    ax.set_ylim(bottom=0)
    show.done()

# %% [markdown] tags=["hidden"]
# **Why.** The message that arrives is about bus $i$ and comes from other readings, so it is added to the
# first entries of the summary. No area further to the right touches bus $i$, so this bus is now private, and
# we eliminate it by the Schur complement, as in the lesson. What is left is the new message. This is a Kalman
# filter that runs along the feeder instead of through time: a voltage sensor is an update, and a drop is a
# prediction that increases the variance. The sweeps from the left and from the right share no reading, so
# their sum at a border gives exactly the central estimate.


# %% tags=["hidden"]
@answer_key(chain_messages)
def key(rng):
    Lambdas, etas = [], []
    for area in range(5):
        H = np.array([[1, -1], [1, 0], [0, 1]]) * rng.uniform(1000, 3000, (3, 1)) + 0j
        H[0] *= 1 + 0.3 * draw_complex(rng, 2)  # as across a transformer that shifts the phase
        H[1:] *= rng.random((2, 1)) < (0.3 if area else 1)
        Lambdas.append(H.conj().T @ H)
        etas.append(H.conj().T @ (H @ [1, 1] + draw_complex(rng, 3)))
    return np.array(Lambdas), np.array(etas)


@key.mistake(
    "You kept the entries of bus i + 1 and dropped the rest. That treats bus i as known, and as zero."
)
def _(Lambdas, etas):
    return Lambdas[:, 1, 1].real, etas[:, 1]


@key.mistake(
    "The first message is right. The others contain only one area's readings, but should include what was "
    "received."
)
def _(Lambdas, etas):
    alone = np.hstack([chain_messages(Lambdas[[i]], etas[[i]]) for i in range(5)])
    return alone[::2].real, alone[1::2]


@key.mistake("You added the received message at the end. Which bus is that message about?")
def _(Lambdas, etas):
    alone = np.hstack([chain_messages(Lambdas[[i]], etas[[i]]) for i in range(5)])
    return np.cumsum(alone[::2].real), np.cumsum(alone[1::2])


@key.mistake("The Lambdas are right, but the etas are not. The two off-diagonal entries of a summary differ.")
def _(Lambdas, etas):
    return chain_messages(Lambdas.conj(), etas)


@key.mistake("The Lambdas are right. But you return estimates with them, and the message should contain eta.")
def _(Lambdas, etas):
    informations, vectors = chain_messages(Lambdas, etas)
    return informations, vectors / informations


@key.alternative
def _(Lambdas, etas):
    total, vector, messages = np.zeros((6, 6), complex), np.zeros(6, complex), []
    for i in range(5):  # a central estimator for the areas 0 to i
        total[i : i + 2, i : i + 2] += Lambdas[i]
        vector[i : i + 2] += etas[i]
        P = np.linalg.inv(total[: i + 2, : i + 2])
        messages.append(np.array([1, P[-1] @ vector[: i + 2]]) / P[-1, -1])
    return list(np.transpose(messages))


key.edge(
    lambda rng, usual: (1e-6 * usual[0], 1e-6 * usual[1])
)  # rough sensors, beside which a start of 1 shows


key.equivalent(
    "The value is real and positive already, but for rounding.",
    "heard_Lambda.real -> heard_Lambda",
    "heard_Lambda.real -> np.abs...",
)
key.equivalent(
    "Both start alike.", "heard_Lambda, heard_eta -> (heard_eta...", "informations, vectors -> (vectors..."
)


@key.mistake("You add what was received to the entries of bus i + 1. Which bus is that message about?")
def _(Lambdas, etas):
    return np.cumsum(Lambdas[:, 1, 1].real), np.cumsum(etas[:, 1])


@key.mistake("Each entry is the message that an area receives. The question asks for the one that it sends.")
def _(*given):
    return tuple(np.r_[0, part[:-1]] for part in chain_messages(*given))


# %% [markdown]
# ## Question 6: One sensor, two owners (3 points, written)
#
# Two areas meet at one bus, and the only voltage sensor of either stands there. To make both observable, an
# engineer wires that sensor to both computers and runs one round of Algorithm 2. The two estimates of the bus
# agree perfectly, and the claimed variance halves. The engineer takes both for good signs.
#
# Answer in four to six sentences. What are the actual and the claimed variance after fusion? What is the
# agreement worth? How can both areas be estimated honestly?

# %% [markdown] tags=["written"]
# **Model answer.** Each area's estimate of the bus is the same reading, so their mean is that reading again.
# Its variance is still $\sigma^2$, but the fusion (19) treats the two errors as independent and claims
# $\sigma^2/2$. The agreement is worth nothing, because if the sensor fails, both areas are wrong together and
# agree just as well. One correct way is to give the reading to one area only and to exchange summaries, so
# that the other area gets its voltage reference from the first. Another is to let both areas use the reading,
# and not to fuse.
#
# **Rubric.**
# - 1 point: the actual variance stays $\sigma^2$ while $\sigma^2/2$ is claimed, because the errors are the
#   same.
# - 1 point: the agreement is automatic, and cannot reveal a fault of the sensor.
# - 1 point: a remedy in which the reading counts once.
