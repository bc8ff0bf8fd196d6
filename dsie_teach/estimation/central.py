"""One estimator for the whole network: `estimate` for a recording, `Estimator` frame by frame."""

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..grid.arrays import Complex
from ..grid.errors import DsieError, MissingDataWarning, listing
from ..grid.model import DISCRETIZATIONS
from ..grid.network import Network
from ..grid.recording import Recording, as_phasors
from ..grid.sensors import Sensors
from ..grid.validation import check_choice, positive
from .arguments import check_dense, check_recording, check_sigma
from .calibration.sigmas import with_gain_errors
from .methods.algorithm1 import batch_regression, model_of
from .methods.problem import Problem
from .methods.recursive import VoltageModel
from .methods.table import TABLE, Method, method_named
from .observability.rank_test import require_observable
from .regression import regress
from .result import Estimate, Frame, as_estimate, warn_of_gaps

SOLVERS = ("auto", "dense", "sparse")
SPARSE_FROM_BUSES = 100


def _pose(
    row: Method,
    network: Network,
    sensors: Sensors,
    rate_hz: float,
    process_sigma: float,
    discretization: str,
    options: dict[str, Any],
) -> Problem:
    """Check the common settings, and that the sensors are enough for the method."""
    check_choice("discretization", discretization, DISCRETIZATIONS)
    known = row.known_buses(**options) if row.known_buses else ()
    located = require_observable(network, sensors, rate_hz, row.name, known, discretization)
    process_sigma = check_sigma("process_sigma", process_sigma)
    return Problem(network, sensors, positive("rate_hz", rate_hz), process_sigma, discretization, located)


class Estimator:
    """An estimator that takes one frame at a time, as in a control room. The options are `estimate`'s.

    `step` returns the voltages of `delay` frames before the one just given, and the currents of
    `current_delay` frames before it.

    >>> from dsie_teach import Line
    >>> network = Network([Line(1, 2, r_ohm=0.3, x_ohm=0.4)], base_kv=10, base_mva=10)
    >>> estimator = Estimator(network, Sensors(["1-2"], ["1"]), rate_hz=100)
    >>> first, second = estimator.step([0.5], [1.0]), estimator.step([0.5], [1.0])
    >>> complex(second.voltages[1].round(3))
    (0.985-0.02j)
    """

    def __init__(
        self,
        network: Network,
        sensors: Sensors,
        rate_hz: float = 100,
        method: str = "dsie",
        process_sigma: float = 1e-4,
        *,
        discretization: str = "zoh",
        voltage_model: VoltageModel | None = None,
        alpha: float = 0.8,
        beta: float = 0.5,
        huber_limit: float = 1.5,
        **options: Any,
    ) -> None:
        row = method_named(method)
        if not row.start:
            raise DsieError(f"Method {method!r} needs the whole recording at once. Use estimate.")
        options = row.checked_options(
            dict(options, voltage_model=voltage_model, alpha=alpha, beta=beta, huber_limit=huber_limit)
        )
        problem = _pose(row, network, sensors, rate_hz, process_sigma, discretization, options)
        check_dense(network, f"Method {method!r}, run this way,")
        self.current_delay, self.delay = row.late
        self._step, self._blind_frames = row.start(problem, **options), row.blind_frames
        self._p, self._l = len(sensors.currents), len(sensors.voltages)
        self._healthy = False  # the last frame lost no reading, and left nothing undetermined

    def step(self, currents: ArrayLike, voltages: ArrayLike) -> Frame:
        """Take one frame's readings, in the sensors' order, with NaN for any that are lost."""
        try:
            fits = len(currents) == self._p and len(voltages) == self._l  # type: ignore[arg-type]
            z = np.concatenate((currents, voltages), dtype=complex)
            whole = fits and z.ndim == 1 and math.isfinite(np.vdot(z, z).real)
        except (TypeError, ValueError):
            whole = False
        if not whole:
            z = np.r_[
                as_phasors("currents", currents, (self._p,)), as_phasors("voltages", voltages, (self._l,))
            ]
        frame = self._step(z)
        if whole and self._healthy:
            return frame
        if self._blind_frames:
            self._blind_frames -= 1
            return frame._replace(distance=math.nan, dof=0)
        undetermined = np.isnan(frame.currents.sum() + frame.voltages.sum())
        self._healthy = whole and not undetermined
        if undetermined:
            message = "Lost readings leave some of this frame's estimates undetermined (NaN)."
            warnings.warn(message, MissingDataWarning, stacklevel=2)
        return frame


def estimate(
    network: Network,
    recording: Recording,
    method: str = "dsie",
    process_sigma: float = 1e-4,
    *,
    discretization: str = "zoh",
    voltage_model: VoltageModel | None = None,
    alpha: float = 0.8,
    beta: float = 0.5,
    huber_limit: float = 1.5,
    solver: str = "auto",
    **options: Any,
) -> Estimate:
    """Estimate every line's current and every bus's voltage through a recording.

    Parameters
    ----------
    method
        "dsie" is Algorithm 1, and "lav" and "gml" are Algorithm 1 with a robust solution of (12).
        "recursive" uses each reading once. These four learn a voltage one frame late, so their last row of
        voltages is NaN. The baselines are static "wls", tracking "tse" (37) and Holt's "forecast" (38).
        "centred" uses equation (2) with the slope from the frames on either side, and suits a real PMU.
        "smoother" averages WLS over the whole recording, between the switches that it finds.
    process_sigma
        The model's error in one step: of a current in (9), or for "tse" and "forecast" of a voltage.
    discretization
        "zoh", "euler" or "tustin", for the methods that use (9).
    voltage_model
        For "recursive": buses whose voltage follows a known linear model.
    alpha, beta
        For "forecast": the smoothing weights of the level and of the trend.
    huber_limit
        For "gml": the residual, in sigmas, beyond which a reading's pull stops growing.
    solver
        "dense" or "sparse". By default the methods that can go sparse from 100 buses.
    **options
        Any other option in the method's row of `estimation/methods.py`.

    Examples
    --------
    >>> import dsie_teach as dt
    >>> truth = dt.simulate(dt.potsdam.scenario())
    >>> result = dt.estimate(truth.network, dt.measure(truth, dt.potsdam.sensors(), seed=0))
    >>> result.voltages.shape, result.dof
    ((101, 13), 18)
    """
    row = method_named(method)
    check_recording(network, recording)
    check_choice("solver", solver, SOLVERS)
    if solver == "sparse" and not row.sparse:
        *others, last = (repr(other.name) for other in TABLE.values() if other.sparse)
        able = f"{listing(others)} and {last}"
        raise DsieError(f"Only {able} have a sparse solver, and the method is {method!r}.")
    frames = len(recording.t)
    if frames <= row.blind_frames:
        raise DsieError(
            f"The recording has {_frames(frames)}, but {method!r} needs at least "
            f"{_frames(row.blind_frames + 1)}. Use method='wls'."
        )
    options = row.checked_options(
        dict(options, voltage_model=voltage_model, alpha=alpha, beta=beta, huber_limit=huber_limit)
    )
    rate_hz = recording.rate_hz if frames > 1 else 100  # with one frame, the rate plays no part
    problem = _pose(row, network, recording.sensors, rate_hz, process_sigma, discretization, options)
    if row.sparse and (solver == "sparse" or solver == "auto" and len(network.buses) >= SPARSE_FROM_BUSES):
        steps = row.sparse(problem, recording, **options)
    else:
        check_dense(network, f"Method {method!r}, run this way,")
        steps = row.run_dense(problem, recording, **options)
    result = as_estimate(recording.t, network.buses, network.line_names, steps, method)
    result = with_gain_errors(result, network, recording)
    warm_up = row.warm_up
    if (
        row.holds_voltage and not problem.located
    ):  # a series current then needs a voltage from the frame before
        warm_up = warm_up._replace(currents=1)
    warn_of_gaps(result, row.late, warm_up)
    return result


def _frames(count: int) -> str:
    return {1: "one frame", 2: "two frames"}.get(count, f"{count} frames")


def joint_covariance(
    network: Network, sensors: Sensors, rate_hz: float = 100, *, process_sigma: float = 1e-4
) -> Complex:
    """Equation (18): the covariance [[P_x, P_xu], [P_ux, P_u]] of step 1, lines first and then buses."""
    require_observable(network, sensors, rate_hz, "dsie")
    check_dense(network, "joint_covariance")
    return regress(*batch_regression(model_of(network, sensors, rate_hz, process_sigma))).covariance
