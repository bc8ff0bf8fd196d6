"""One area's estimator in Algorithm 2. It holds its own lines and readings, and hears the rest by message."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...grid import Network, Recording
from ..detection.chi_square import Detection, mahalanobis_test
from ..result import Estimate, as_estimate, undo_delay
from . import dense
from .fusion import Fused, Fusion, marginal
from .local_estimator import LocalFit
from .messages import Messages


@dataclass(frozen=True, eq=False, repr=False)
class AreaEstimate(Estimate):
    """One area's `Estimate`, after it has taken in what the other areas told it.

    It covers the area's own lines and buses. Its `distance` and `alarms` test the area's own readings alone.

    Attributes
    ----------
    t, buses, lines, method
        The times, shape (frames,), the area's buses and lines, and the kind of fusion.
    currents, voltages : ndarray of complex, shape (frames, lines) and (frames, buses)
        The fused estimates, per unit.
    distance, dof : ndarray, shape (frames,)
        The test of the area's own readings, as in `Estimate`.
    neighbour_tests : dict of str to Detection
        For each neighbour, the test of whether its messages agree with this area's readings: equations
        (30), (31) and (33).
    fusion_test : Detection
        The same test of all the messages together.
    """

    neighbour_tests: dict[str, Detection]
    fusion_test: Detection


class Area:
    """An area estimates alone when it is made. Then `announce` tells the others, and `finish` hears them.

    `neighbours` maps each neighbour's name to the buses shared with it. `is_dense` is the same for all.
    """

    def __init__(
        self,
        name: str,
        network: Network,
        recording: Recording,
        neighbours: dict[str, tuple[str, ...]],
        fusion: str,
        process_sigma: float,
        false_alarm_rate: float | None,
        is_dense: bool = False,
    ) -> None:
        self.name, self.network, self.t = name, network, recording.t
        self.neighbours = {} if fusion == "none" else neighbours
        self.fusion, self.false_alarm_rate = fusion, false_alarm_rate
        shared = tuple(sorted({bus for buses in self.neighbours.values() for bus in buses}))
        self.is_dense, fit = is_dense, dense.DenseFit if is_dense else LocalFit
        self.local: Any = fit(network, recording, shared, process_sigma)

    def announce(self) -> list[Messages]:
        """A message to each neighbour for each frame in which there is something to tell.

        As printed, that is the local estimate of the buses shared with that neighbour. Exact fusion tells
        all that the area's readings say of all its shared buses, and tells it twice: once for (12), and once
        for the update (15), which reads z_x[k] a second time.
        """
        messages, restrict = [], dense.marginal if self.is_dense else marginal
        for neighbour, buses in self.neighbours.items():
            own = self.local.evidence
            evidence = own if self.fusion == "exact" else (restrict(own[0], buses),)
            age = np.where(evidence[0].rank[evidence[0].pattern] > 0, 0, np.inf)
            messages.append(Messages(self.name, self.name, neighbour, age, evidence))
        return messages

    def _test(self, fused: Fused) -> Detection:
        """Equations (30), (31), (33): the WLS cost of (19)."""
        return mahalanobis_test(self.t, fused.distance, fused.dof)

    def finish(self, inbox: dict[str, Messages]) -> AreaEstimate:
        """Steps 3 to 5 for every frame, given what arrived from each origin."""
        fuse: Any = dense.fuse if self.is_dense else Fusion()
        own, own_update = self.local.evidence
        heard = {origin: np.isfinite(inbox[origin].age) for origin in sorted(inbox)}
        told, told_update = ({origin: inbox[origin].evidence[i] for origin in heard} for i in (0, -1))

        # Equations (19) to (21) with all that was heard, and the test of each neighbour by itself.
        fused = fuse(own, told, heard)
        fusion_test, tests = self._test(fused), {}
        for name in self.neighbours:
            pair = fused if len(heard) == 1 else fuse(own, told, {name: heard[name]}, sigmas=False)
            tests[name] = self._test(pair)

        believed = heard
        if self.fusion == "paper" and self.false_alarm_rate is not None:
            believed = {name: heard[name] & ~tests[name].alarms(self.false_alarm_rate) for name in heard}
            if any((believed[name] != heard[name]).any() for name in heard):
                fused = fuse(own, told, believed)

        # Equations (13) to (16).
        steps = undo_delay(self.local.finish(fused, fuse(own_update, told_update, believed)))
        method = f"{self.fusion} fusion"
        result = as_estimate(self.t, self.network.buses, self.network.line_names, steps, method)
        return AreaEstimate(**vars(result), neighbour_tests=tests, fusion_test=fusion_test)
