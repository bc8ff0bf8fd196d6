# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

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

# %% given="1/9 df1bf0"
import numpy as np
from scipy.linalg import block_diag

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.course import Checker

check = Checker("07_distributed_fusion")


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

# %% tags=["answer"]
def fuse_correlated(v_1, v_2, var_1, var_2, cov):
    """Return (the complex estimate, its real variance)."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="2/9 e93e84"
check("fuse_correlated")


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

# %% tags=["answer"]
def remove_echo(reply, P_reply, sent, P_sent):
    """Return (estimate, covariance), of shapes (s,) and (s, s) for s shared buses."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="3/9 83ec9a"
check("remove_echo")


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

# %% given="4/9 407e2a"
def draft_fuse(theta, P, names, message, P_message, shared):
    identity = np.eye(len(theta))
    S = np.vstack([identity, identity[np.isin(names, shared)]])
    fit = dt.regress(S, block_diag(P, *np.diag(P_message)))
    return fit.gain @ np.concatenate([theta, message]), fit.covariance


# %% tags=["answer"]
def fuse(theta, P, names, message, P_message, shared):
    """Return the fused (theta, P), of the same shapes as the area's own."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="5/9 016c9b"
check("fuse")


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

# %% tags=["answer"]
def gossip_weights(links):
    """Return a real array of shape (n, n)."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="6/9 2d5155"
check("gossip_weights")

# %% [markdown]
# Once your answer passes, the next cell runs it on a chain of five areas, each with one sensor of variance 1,
# and watches the area at one end. Compare it with the lesson's figure of claimed and actual variance.

# %% given="7/9 d25e1c"
if check.passed("gossip_weights"):
    weights = np.asarray(gossip_weights(abs(np.subtract.outer(range(5), range(5))) == 1))
    actual = [np.sum(np.linalg.matrix_power(weights, rounds)[0] ** 2) for rounds in range(26)]
    ax = show.axes("rounds of gossip", "variance in the end area")
    ax.plot(actual, "o-", label="actual, with your weights")
    ax.axhline(1 / 5, color="black", linestyle=":", label="central estimator, and the claim 1 / (nΛ)")
    ax.set_ylim(bottom=0)
    show.done()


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

# %% tags=["answer"]
def chain_messages(Lambdas, etas):
    """Return (the n real informations, the n complex etas). Entry i of each is sent by area i."""
    # Your code goes here, in place of the next line.
    raise NotImplementedError


# %% given="8/9 d12b5a"
check("chain_messages")

# %% [markdown]
# Once your answer passes, the next cell sends messages both ways along twelve areas, of which three have a
# voltage sensor. At each border it adds the information that arrives from the two sides.

# %% given="9/9 4d3640"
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
# **Your answer.** *Double-click this cell, and write in place of this sentence.*
