"""How well a sample of frames fits the network, and which one sensor or line would make it fit better.

The sample is cut into a few blocks, and each is averaged. The means obey z (1 - gamma) = H u + noise, where
gamma holds the sensors' gain errors. Those are the same in every block, and have a Gaussian prior. So bias
can be allowed for while a gross error is sought, and what starts in mid-recording cannot pass for bias.
It is one sparse regression.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.ndimage import uniform_filter1d
from scipy.special import chdtri

from dsie_teach.estimation.calibration.fit import bridged
from dsie_teach.estimation.sparse.sparse_fit import SparseFit, squares
from dsie_teach.grid import Network, Recording, sensor_model
from dsie_teach.grid.arrays import Complex, Index, Mask, Real
from dsie_teach.grid.measurement_model import SensorModel

RUNS, RUN_FRAMES = 6, 40
LARGE, LARGE_RUNS = 1000, 3  # sensors, and the runs and blocks that so many get
MOST_WORTH = 4.0  # frames to a mean: finer errors than this shows raise no alarms
PROBES, SHORTLIST = 8, 24


class Sample(NamedTuple):
    """Runs of frames from all over a recording, end to end. `inner` are the frames clear of the joins."""

    recording: Recording
    inner: Mask


def sample_of(recording: Recording) -> Sample:
    """A short recording whole, or evenly spread runs of a long one, each turned to carry on from the last."""
    runs = RUNS if len(recording.sensors.labels) < LARGE else LARGE_RUNS
    length = RUN_FRAMES * runs // RUNS
    if len(recording.t) <= runs * length:
        return Sample(recording, np.ones(len(recording.t), dtype=bool))
    starts = np.linspace(0, len(recording.t) - length, runs).astype(int)
    at = starts[:, None] + np.arange(length)
    currents, voltages = recording.currents[at], recording.voltages[at]
    for run in range(1, runs):
        last = voltages[run - 1]
        step = np.angle(np.nansum(last[1:] * last[:-1].conj()))
        turn = np.exp(1j * (step + np.angle(np.nansum(last[-1] * voltages[run, 0].conj()))))
        currents[run] *= turn
        voltages[run] *= turn
    joined = Recording(recording.t[: at.size], np.vstack(currents), np.vstack(voltages), recording.sensors)
    return Sample(joined, np.tile((np.arange(length) >= 3) & (np.arange(length) < length - 1), runs))


@dataclass(frozen=True, eq=False)
class Evidence:
    """The blocks' `means`, shape (blocks, sensors), with equation (2)'s slope term taken out.

    `noise` is how many times the stated sigmas the residuals change between frames, which no bias does.
    It is `steady` if that holds from the start to the end. `weights` are a mean's at the stated sigmas.
    """

    model: SensorModel
    labels: tuple[str, ...]
    means: Complex
    weights: Real
    noise: float
    steady: bool


def evidence_of(network: Network, recording: Recording, inner: Mask) -> Evidence | None:
    """Reduce a sample to its blocks. None if its sensors do not check one another."""
    lost, model = np.isnan(recording.readings), sensor_model(network, recording.sensors)
    usable = inner & ~lost.all(axis=1)
    if usable.sum() < 2:
        return None
    heard = lost[usable].mean(axis=0) < 0.5
    complete = usable & ~lost[:, heard].any(axis=1)
    usable = complete if complete.sum() >= usable.sum() / 4 else usable
    weights = heard / recording.sensors.sigmas**2
    fit = SparseFit(model.static().sparse(), weights)
    if not fit.dof:
        return None

    (z, turn), cycle = bridged(recording), recording.rate_hz / network.frequency_hz
    slopes = uniform_filter1d(np.gradient(z, axis=0), 2 * int(cycle / 2.01) + 1, axis=0) + 1j * turn * z
    z -= (model.slope().sparse() @ fit.solve(slopes.T * recording.rate_hz)[0]).T
    z, voltages = z[usable], slice(len(recording.sensors.currents), None)
    z *= np.exp(-1j * np.angle(z[:, voltages] @ z[0, voltages].conj()))[:, None]

    r = fit.residuals(z.T)[1]
    if len(z) < 2:
        return None
    lag = int(np.clip(np.ceil(2 * cycle), 1, max(len(z) // 6, 1)))  # a PMU's window is two cycles long
    changes = squares(r[:, lag:] - r[:, :-lag]) / (2 * chdtri(fit.dof, 0.5))
    usual = float(np.median(changes))
    parts = [np.median(part) for part in np.array_split(changes, min(5, len(changes)))]
    jumps = changes > 3 * max(usual, 1) * chdtri(fit.dof, 1e-3) / chdtri(fit.dof, 0.5)
    calm = ~(np.pad(jumps, (lag, 0)) & np.pad(jumps, (0, lag)))  # leave out the moments of switching
    count = RUNS if len(weights) < LARGE else LARGE_RUNS
    blocks = np.array_split(z[calm], min(count, calm.sum()))
    worth = np.clip(len(blocks[-1]) / max(1.0, 2 * cycle), 1, MOST_WORTH)
    means = np.array([block.mean(axis=0) for block in blocks])
    steady = bool(min(parts) > usual / 3)
    return Evidence(model, recording.sensors.labels, means, weights * worth, max(usual, 1) ** 0.5, steady)


class Blame(NamedTuple):
    """By how much the cost falls if a sensor is reversed, multiplied by `factor`, or left out."""

    sensor: int
    reversed: float
    scaled: float
    factor: float
    factor_sigma: float
    dropped: float


class Fit:
    """The regression, for gain errors of size `gain_sigma` and `noise` times the stated sigmas."""

    def __init__(self, evidence: Evidence, gain_sigma: float, noise: float) -> None:
        self.evidence, (self.blocks, self.n) = evidence, evidence.means.shape
        H = sparse.block_diag([evidence.model.static().sparse()] * self.blocks)
        weights, z = np.tile(evidence.weights / noise**2, self.blocks), evidence.means.ravel()
        if gain_sigma:
            gains = sparse.vstack([sparse.diags(mean) for mean in evidence.means])
            H = sparse.bmat([[H, gains], [None, sparse.identity(self.n)]])
            weights, z = np.r_[weights, np.full(self.n, gain_sigma**-2)], np.r_[z, np.zeros(self.n)]
        self.fit = SparseFit(sparse.csr_array(H), weights)
        self.r = self.fit.residuals(z[:, None])[1][:, 0]
        self.cost, self.dof = float(np.vdot(self.r, self.r).real), self.fit.dof

    @property
    def fits(self) -> bool:
        """Whether noise explains the cost, with room for a rough estimate of that noise."""
        return not self.dof or self.cost < 1.3 * chdtri(self.dof, 1e-4)

    def likeliest(self, directions: sparse.csr_array, count: int) -> Index:
        """The columns of errors in the readings that are most like the residuals, scaled by probes."""
        whiten = self.fit.whiten
        probes = np.random.default_rng(0).standard_normal((len(whiten), PROBES, 2)) @ [1, 1j]
        left = self.fit.residuals(probes / np.where(whiten, whiten, 1)[:, None])[1]
        both = (whiten[:, None] * np.column_stack([self.r, left]))[: self.blocks * self.n]
        sizes = sum(np.abs(directions.conj().T @ block) ** 2 for block in np.split(both, self.blocks))
        return np.argsort(-sizes[:, 0] / (sizes[:, 1:].sum(axis=1) + 1e-12))[:count]  # type: ignore[index]

    def blames(self) -> list[Blame]:
        """What each of the likeliest sensors could explain."""
        blames, whiten = [], self.fit.whiten
        for i in self.likeliest(sparse.csr_array(sparse.identity(self.n)), SHORTLIST):
            rows = i + self.n * np.arange(self.blocks)
            if not whiten[i]:
                continue
            unit = np.zeros((len(whiten), self.blocks))
            unit[rows, np.arange(self.blocks)] = 1 / whiten[i]
            G, b = self.fit.residuals(unit)[1][rows], self.r[rows]
            a = self.evidence.means[:, i] * whiten[i]
            pull, firmness = np.vdot(a, b).real, np.vdot(a, G @ a).real
            if G.diagonal().real.max() > 1e-10:  # or no other reading checks it
                firmness, dropped = max(firmness, 1e-12), np.vdot(b, np.linalg.lstsq(G, b, 1e-9)[0]).real
                factor = 1 - pull / firmness
                blames.append(
                    Blame(int(i), 4 * (pull - firmness), pull**2 / firmness, factor, firmness**-0.5, dropped)
                )
        return blames
