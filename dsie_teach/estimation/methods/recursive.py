"""A filter that carries its current estimate forward, so that each reading is used once."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...grid import MISSING, Complex, DsieError, Mask, Name, Real, Recording, listing
from ..arguments import check_sigma, expect
from ..regression import Regression, block_diag, regress, zero_missing
from ..result import VOLTAGES_LATE, Frame, Step, Steps, stack, undo_delay
from .algorithm1 import problem_model
from .problem import Problem
from .tracking import settled

PRIOR_SIGMA = 100.0  # per unit: the initial uncertainty of a state that no sensor reads


@dataclass(frozen=True, eq=False)
class VoltageModel:
    """What is known in advance about the voltages of some buses, for the method "recursive".

    The voltages v of these s buses follow v[k] = F v[k-1] + G i[k-1] + offset + noise, which is equation (6)
    in linear form. Here i holds the currents that the buses inject into the lines, and all is per unit. A bus
    with such a model needs no voltage sensor.

    Parameters
    ----------
    buses : list of str
        The buses' names.
    F : number, or array of shape (s, s)
        How the voltages depend on their last values. A number stands for that multiple of the identity.
    G : number, or array of shape (s, s)
        How they depend on the injected currents. A number stands for that multiple of the identity.
    offset : number, or array of shape (s,)
        The constant term.
    sigma : float
        The standard deviation of the noise in one step.

    Examples
    --------
    >>> stiff_source = VoltageModel(["1"], F=0, offset=1.0, sigma=1e-5)
    """

    buses: Sequence[Name]
    F: ArrayLike = 1.0
    G: ArrayLike = 0.0
    offset: ArrayLike = 0.0
    sigma: float = 1e-4

    def __post_init__(self) -> None:
        if isinstance(self.buses, str) or not isinstance(self.buses, Iterable):
            raise DsieError(f"A voltage model's buses are a list. Write [{self.buses!r}].")
        sigma = check_sigma("The voltage model's sigma", self.sigma)
        self.__dict__.update(buses=tuple(self.buses), sigma=sigma)


def check_model(name: str, model: VoltageModel | None) -> VoltageModel | None:
    """Return a `VoltageModel` or None, and refuse anything else."""
    if model is not None:
        expect(name, model, VoltageModel)
    return model


def modelled_buses(voltage_model: VoltageModel | None) -> Sequence[Name]:
    """The buses whose model stands in for a sensor."""
    return voltage_model.buses if voltage_model else ()


def _sized(name: str, value: ArrayLike, unit: Real) -> Complex:
    try:
        array = np.asarray(value, dtype=complex)
    except (TypeError, ValueError):
        array = np.array(MISSING)
    if array.shape not in ((), unit.shape) or not np.isfinite(array).all():
        rule = f"must be a finite number or have shape {unit.shape}"
        raise DsieError(f"The voltage model's {name} {rule}; its shape is {array.shape}.")
    return array if array.ndim else array * unit


class RecursiveFilter:
    """One regression a frame, for the unknowns [x[k-1], u[k-1], x[k]].

    Its rows are the estimate of x[k-1] that is carried forward, z_u[k-1], equation (9) itself, and z_x[k].
    A bus with a `VoltageModel` leaves u and joins x, and its sensor's readings go with it.
    """

    def __init__(self, problem: Problem, voltage_model: VoltageModel | None) -> None:
        network, model, known = problem.network, problem_model(problem), voltage_model or VoltageModel([])
        modelled = np.array([network.bus_index(bus) for bus in known.buses], dtype=int)
        if len(set(modelled)) < len(modelled):
            raise DsieError(f"The voltage model names a bus twice: {listing(known.buses)}.")
        (n, m), s = model.B.shape, len(modelled)
        inputs = np.setdiff1d(np.arange(m), modelled)
        F, G = _sized("F", known.F, np.eye(s)), _sized("G", known.G, np.eye(s))
        A = np.block([[model.A, model.B[:, modelled]], [G @ network.incidence().T[modelled], F]])
        B = np.vstack([model.B[:, inputs], np.zeros((s, m - s))])
        Q = block_diag(model.Q, known.sigma**2 * np.eye(s))
        self.offset = np.concatenate([np.zeros(n), _sized("offset", known.offset, np.ones(s))])

        self.reads_state = np.concatenate([np.ones(len(model.C), bool), model.D[:, modelled].any(axis=1)])
        both = np.zeros((len(self.reads_state), n + m))
        both[: len(model.C), :n], both[len(model.C) :, n:] = model.C, model.D[:, np.r_[modelled, inputs]]
        C, D = both[self.reads_state, : n + s], both[~self.reads_state, n + s :]
        R = np.concatenate([np.diag(model.R_x), np.diag(model.R_u)])

        x_before, u, x = np.split(np.eye(2 * (n + s) + m - s), [n + s, n + m])
        self.H = np.vstack([x_before, D @ u, x - A @ x_before - B @ u, C @ x])
        self.R = block_diag(np.diag(R[~self.reads_state]), Q, np.diag(R[self.reads_state]))
        voltages = np.vstack([x_before[n:], u])[np.argsort(np.r_[modelled, inputs])]
        self.outputs = np.vstack([x, voltages])

        self.n, self.modelled, self.unread = n, modelled, ~C.any(axis=0)
        self.x, self.x_sigma = np.full(n + s, MISSING), np.full(n + s, np.nan)
        self.P: Complex = np.eye(n + s)
        self.z_u: Complex | None = None
        self._kept: tuple[bytes, Regression, Real] | None = None

    def _fit(self, present: Mask) -> tuple[Regression, Real]:
        if self._kept and self._kept[0] == present.tobytes():
            return self._kept[1:]
        fit = regress(self.H, block_diag(self.P, self.R), present)
        sigma = fit.sigma(self.outputs)
        root, lost = fit.root[-len(self.x) :], np.isnan(sigma[: len(self.x)])
        P = np.where(lost[:, None] | lost, PRIOR_SIGMA**2 * np.eye(len(lost)), root @ root.conj().T)
        P += 1e-13 * np.diag(np.diag(P))  # keeps P positive definite when two states are known only together
        self._kept = (present.tobytes(), fit, sigma) if settled(P, self.P) else None
        self.P = P
        return fit, sigma

    def step(self, z: Complex) -> Frame:
        """Take one frame of readings, currents first. The voltages returned are those of the frame before."""
        z_x, first = z[self.reads_state], self.z_u is None
        if self.z_u is None:
            rows = np.concatenate([np.full(len(self.H) - len(z_x), MISSING), z_x])
        else:
            carried = np.where(self.unread, zero_missing(self.x), self.x)
            rows = np.concatenate([carried, self.z_u, self.offset, z_x])
        fit, sigma = self._fit(~np.isnan(rows))
        rows = zero_missing(rows)
        out = np.where(np.isnan(sigma), MISSING, self.outputs @ (fit.gain @ rows))
        end, dof = len(self.x), 0 if first else fit.dof
        self.x, self.x_sigma, self.z_u = out[:end].copy(), sigma[:end], z[~self.reads_state]
        distance = float(np.linalg.norm(fit.parity @ rows)) if dof else np.nan
        return Frame(out[: self.n], out[end:], sigma[: self.n].copy(), sigma[end:].copy(), distance, dof)

    def latest_voltages(self) -> tuple[Complex, Real]:
        """The newest frame's voltages and their sigmas. Only buses with a model are known that early."""
        m = len(self.outputs) - len(self.x)
        voltages, sigma = np.full(m, MISSING), np.full(m, np.nan)
        voltages[self.modelled], sigma[self.modelled] = self.x[self.n :], self.x_sigma[self.n :]
        return voltages, sigma


def start(problem: Problem, voltage_model: VoltageModel | None) -> Step:
    """The filter, frame by frame."""
    return RecursiveFilter(problem, voltage_model).step


def run(problem: Problem, recording: Recording, voltage_model: VoltageModel | None) -> Steps:
    """The filter through a recording, with the last frame's voltages wherever a model gives them."""
    running = RecursiveFilter(problem, voltage_model)
    steps = stack([running.step(z) for z in recording.readings])
    return undo_delay(steps, VOLTAGES_LATE, *running.latest_voltages())
