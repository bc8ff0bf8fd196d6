"""One estimator for the whole network: `estimate` for a recording, `Estimator` frame by frame."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..grid import Complex, DsieError, MissingDataWarning, Network, Recording, Sensors, listing
from ..grid.model import DISCRETIZATIONS
from ..grid.recording import as_phasors
from ..grid.validation import check_choice, positive
from .arguments import check_dense, check_recording, check_sigma
from .calibration.sigmas import with_gain_errors
from .methods import own
from .methods.algorithm1 import batch_regression, model_of
from .methods.problem import Problem
from .methods.recursive import VoltageModel
from .methods.table import TABLE, Method, method_named
from .observability.rank_test import require_observable
from .regression import regress
from .result import Estimate, Frame, as_estimate, warn_of_gaps

SOLVERS = ("auto", "dense", "sparse")
SPARSE_FROM_BUSES = 100


def _checked_problem(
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
    """An estimator that takes one frame of readings at a time, as in a control room.

    Make it once, and call `step` with each new frame. For a whole recording, `estimate` is faster.

    Parameters
    ----------
    network : Network
        The grid, of up to 600 buses.
    sensors : Sensors
        The sensors whose readings `step` will get.
    rate_hz : float
        Frames a second.
    method : str
        Any method of `estimate` except "smoother", which needs the whole recording.
    process_sigma, discretization, voltage_model, alpha, beta, huber_limit, **options
        As for `estimate`.

    Attributes
    ----------
    delay : int
        How many frames old the voltages that `step` returns are. It is 1 for Algorithm 1 and 0 for WLS.
    current_delay : int
        The same for the currents. It is 1 for "centred", and 0 for the other methods.

    Raises
    ------
    UnobservableError
        If the sensors are too few for the method.

    Examples
    --------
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
        options.update(voltage_model=voltage_model, alpha=alpha, beta=beta, huber_limit=huber_limit)
        options = row.checked_options(options)
        problem = _checked_problem(row, network, sensors, rate_hz, process_sigma, discretization, options)
        check_dense(network, f"Method {method!r}, run this way,")
        self.current_delay, self.delay = row.late
        self._step, self._blind_frames = row.start(problem, **options), row.blind_frames
        self._p, self._l = len(sensors.currents), len(sensors.voltages)
        self._healthy = False  # the last frame lost no reading, and left nothing undetermined

    def step(self, currents: ArrayLike, voltages: ArrayLike) -> Frame:
        """Take one frame of readings, and return the newest estimates.

        Parameters
        ----------
        currents : complex array, shape (current sensors,)
            The readings in the order of `sensors.currents`, per unit. NaN marks a lost reading.
        voltages : complex array, shape (voltage sensors,)
            The same for `sensors.voltages`.

        Returns
        -------
        Frame
            The voltages of `delay` frames ago, the currents of `current_delay` frames ago, their sigmas, and
            the test for bad data. What is not yet known is NaN.
        """
        try:
            fits = len(currents) == self._p and len(voltages) == self._l  # type: ignore[arg-type]
            z = np.concatenate((currents, voltages), dtype=complex)
            whole = fits and z.ndim == 1 and math.isfinite(np.vdot(z, z).real)
        except (TypeError, ValueError):
            whole = False
        if not whole:
            z_x = as_phasors("currents", currents, (self._p,))
            z = np.r_[z_x, as_phasors("voltages", voltages, (self._l,))]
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
    method: str | Callable[[Network, Recording], Any] = "dsie",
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
    """Estimate every line's current and every bus's voltage in each frame of a recording.

    The estimator combines the noisy readings with the network's equations. That reduces the noise, gives the
    quantities that no sensor reads, and tests whether the readings agree with each other.

    Parameters
    ----------
    network : Network
        The grid, with n lines and m buses.
    recording : Recording
        The readings, per unit. NaN marks a lost reading.
    method : str or function
        One of `METHODS`:

        - `"dsie"` is the paper's Algorithm 1. It fits two frames at a time to the lines' dynamic model.
        - `"lav"` and `"gml"` are Algorithm 1 with a fit that resists bad data: least absolute values, and
          generalised maximum likelihood with Huber's cost.
        - `"recursive"` is a filter on the same model that uses each reading only once.
        - `"wls"` is static weighted least squares, which applies Ohm's law to each frame by itself.
        - `"tse"` is a Kalman filter that expects the voltages to stay as they were: tracking, (37).
        - `"forecast"` is a Kalman filter that follows their trend by Holt's method (equation (38)).
        - `"centred"` takes the currents' slopes from the frames on either side. It suits a real PMU.
        - `"smoother"` averages WLS over the whole recording, between the load switches that it finds.

        The first four learn a voltage one frame late, so their last row of voltages is NaN.

        You may also pass a function of your own, `my_method(network, recording)`. It returns the voltages,
        shape (frames, m), from which Ohm's law gives the currents, or else the pair (currents, voltages).
        The result works with `mse` and the plots. Its sigmas and distances are NaN.
    process_sigma : float
        The standard deviation of the model's error over one frame, per unit: in a current, or for "tse" and
        "forecast" in a voltage. "wls", "centred" and "smoother" do not use it.
    discretization : {"zoh", "euler", "tustin"}
        How the first four methods integrate the line equation over one frame. See `line_coefficients`.
    voltage_model : VoltageModel, optional
        For "recursive": buses whose voltage follows a known linear model.
    alpha, beta : float
        For "forecast": the smoothing weights of the level and of the trend, up to 1.
    huber_limit : float
        For "gml": the residual, in sigmas, beyond which a reading's influence stops growing.
    solver : {"auto", "dense", "sparse"}
        How the equations are solved. "auto" uses sparse matrices from 100 buses on, if the method has a
        sparse solver. Dense matrices are limited to 600 buses.
    **options
        The options of a method that you have added to `estimation/methods/table.py`.

    Returns
    -------
    Estimate
        Per-unit `currents` of shape (frames, n) and `voltages` of shape (frames, m), with their sigmas and
        the test for bad data. Row k is the estimate of time `t[k]`.

    Raises
    ------
    UnobservableError
        If the sensors are too few for the method. The message says where to add some.

    Warns
    -----
    MissingDataWarning
        If lost readings leave some estimates undetermined. Those are NaN.

    Examples
    --------
    >>> import dsie_teach as dt
    >>> truth = dt.simulate(dt.potsdam.scenario())
    >>> result = dt.estimate(truth.network, dt.measure(truth, dt.potsdam.sensors(), seed=0))
    >>> result.voltages.shape, result.dof
    ((101, 13), 18)
    """
    check_recording(network, recording)
    if callable(method):
        return own.run(method, network, recording)
    row = method_named(method)
    check_choice("solver", solver, SOLVERS)
    if solver == "sparse" and not row.sparse:
        *others, last = (repr(other.name) for other in TABLE.values() if other.sparse)
        able = f"{listing(others)} and {last}"
        raise DsieError(f"Only {able} have a sparse solver, and the method is {method!r}.")
    frames = len(recording.t)
    if frames <= row.blind_frames:
        has, needs = _frames(frames), _frames(row.blind_frames + 1)
        raise DsieError(f"The recording has {has}, but {method!r} needs at least {needs}. Use method='wls'.")
    options.update(voltage_model=voltage_model, alpha=alpha, beta=beta, huber_limit=huber_limit)
    options = row.checked_options(options)
    rate_hz = recording.rate_hz if frames > 1 else 100  # with one frame, the rate plays no part
    problem = _checked_problem(
        row, network, recording.sensors, rate_hz, process_sigma, discretization, options
    )
    if row.sparse and (solver == "sparse" or solver == "auto" and len(network.buses) >= SPARSE_FROM_BUSES):
        steps = row.sparse(problem, recording, **options)
    else:
        check_dense(network, f"Method {method!r}, run this way,")
        steps = row.run_dense(problem, recording, **options)
    result = as_estimate(recording.t, network.buses, network.line_names, steps, method)
    result = with_gain_errors(result, network, recording)
    warm_up = row.warm_up
    if row.holds_voltage and not problem.located:
        # A series current then needs a voltage from the frame before.
        warm_up = warm_up._replace(currents=1)
    warn_of_gaps(result, row.late, warm_up)
    return result


def _frames(count: int) -> str:
    return {1: "one frame", 2: "two frames"}.get(count, f"{count} frames")


def joint_covariance(
    network: Network, sensors: Sensors, rate_hz: float = 100, *, process_sigma: float = 1e-4
) -> Complex:
    """Compute how accurate Algorithm 1's two-frame fit is, and how its errors are correlated: equation (18).

    The covariance depends on where the sensors are and on their noise, but not on what they read.

    Parameters
    ----------
    network : Network
        The grid, with n lines and m buses, of which there may be up to 600.
    sensors : Sensors
        The sensors and their noise.
    rate_hz : float
        Frames a second.
    process_sigma : float
        The standard deviation of the model's error in a current over one frame, per unit.

    Returns
    -------
    complex array, shape (n + m, n + m)
        [[P_x, P_xu], [P_ux, P_u]], with the currents first and then the voltages, in per unit squared. The
        diagonal holds the variance of each estimate's real part, which is also that of its imaginary part.

    Raises
    ------
    UnobservableError
        If the sensors are too few for Algorithm 1.
    """
    require_observable(network, sensors, rate_hz, "dsie")
    check_dense(network, "joint_covariance")
    return regress(*batch_regression(model_of(network, sensors, rate_hz, process_sigma))).covariance
