"""Why many frames alarm, and the options that end it. Advice is first tried on a sample."""

import math
import warnings
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc, chndtr

from dsie_teach.estimation.calibration.calibrate import FEWEST_FRAMES
from dsie_teach.estimation.calibration.result import Calibration
from dsie_teach.estimation.sparse.sparse_fit import SparseFit
from dsie_teach.grid import DsieError, Network, Recording, sensor_model
from dsie_teach.grid.arrays import Mask
from dsie_teach.grid.errors import listing
from dsie_teach.grid.times import in_seconds

from ..files.frequency_drift import common_angle
from .evidence import Sample, sample_of
from .search import Account, Finding, best_account
from .settings import Settings, frames_of, learn, prepare, solve

STORM, SLIGHT = 0.08, 0.03  # shares of the frames, beyond the false-alarm rate
MOST_CALIBRATED = 400  # sensors, beyond which a trial calibration would be slow


class Cause(NamedTuple):
    """Its `kind`, a sentence, the `words` to add to the command, and the sensors or lines that it names."""

    kind: str
    text: str
    words: tuple[str, ...]
    names: tuple[str, ...] = ()


class Advice(NamedTuple):
    """The causes, if any fit, and the share of the sample's frames that alarm once they are mended."""

    causes: tuple[Cause, ...] = ()
    share: float = math.nan

    @property
    def words(self) -> list[str]:
        return [word for cause in self.causes for word in cause.words]


def is_storm(alarms: Mask, false_alarm_rate: float) -> bool:
    """Whether many of these tested frames alarm, and more than chance or one switching could explain."""
    count = int(alarms.sum())
    if count <= (STORM + false_alarm_rate) * len(alarms) or count < min(4, len(alarms)):
        return False
    return bool(bdtrc(count - 1, len(alarms), false_alarm_rate) < 1e-3)


def onset(alarms: Mask, false_alarm_rate: float) -> int | None:
    """The frame at which a storm sets in, if a calm stretch comes first.

    >>> onset(np.arange(50) >= 20, 0.01), onset(np.ones(50, dtype=bool), 0.01)
    (20, None)
    """
    k = int(np.cumsum(np.r_[0, alarms - alarms.mean()]).argmin())
    calm = 10 <= k < len(alarms) and alarms[:k].mean() < STORM + false_alarm_rate
    return k if calm and alarms[k:].mean() > 0.5 else None


@dataclass(frozen=True)
class _Trials:
    network: Network
    raw: Recording
    sample: Sample
    rate: float
    learnt: dict[Settings, Calibration] = field(default_factory=dict)

    def prepared(self, s: Settings) -> tuple[Network, Recording]:
        key = replace(s, method="", options=())
        if s.calibrate and key not in self.learnt:
            self.learnt[key] = learn(self.network, frames_of(self.raw, slice(*s.calibrate)), s)
        return prepare(self.network, self.sample.recording, s, self.learnt.get(key))[:2]

    def alarms(self, s: Settings) -> Mask:
        """The sample's tested frames under these settings. They all alarm if the settings are refused."""
        with suppress(DsieError):
            result = solve(*self.prepared(s), s)[0]
            if (tested := self.sample.inner & np.isfinite(result.distance)).any():
                return result.alarms(self.rate)[tested]
        return np.ones(100, dtype=bool)

    def of_method(self, s: Settings) -> Cause:
        """Why `centred` helps. It is the frequency if a steady grid without noise would alarm at it."""
        words = ("--method", "centred")
        try:
            network, recording = self.prepared(s)
            steps = np.diff(common_angle(recording))
            speed = steps[np.argsort(np.abs(steps))[len(steps) // 2]] * recording.rate_hz
            model, z = sensor_model(network, recording.sensors), recording.readings
            frame = z[np.isnan(z).sum(axis=1).argmin()]
            H = model.static().sparse() + 1j * speed * model.slope().sparse()
            fit = SparseFit(H, np.isfinite(frame) / recording.sensors.sigmas**2)
            steady, few = H @ fit.solve(np.nan_to_num(frame)[:, None])[0], frames_of(recording, slice(12))
            turning = few.with_readings((steady * np.exp(1j * speed * (few.t - few.t[0]))).T)
            result = solve(network, turning, s)[0]
        except DsieError:
            text = f"{s.method} cannot work with the sensors as they then are, but centred can."
            return Cause("method", text, words)
        quiet = chndtr(result.threshold(self.rate) ** 2, result.dof, result.distance**2)
        if 1 - np.nanmedian(quiet) > max(self.rate + SLIGHT, self.alarms(s).mean() / 3):
            hz = network.frequency_hz + speed / (2 * np.pi)
            text = (
                f"The frequency is about {hz:.5g} Hz, and {s.method} takes it to be "
                f"{network.frequency_hz:g} Hz. centred allows for that."
            )
            return Cause("frequency", text, words)
        text = (
            f"The phasors move between frames by more than {s.method} allows for. centred follows them, but "
            "misses an attack that only its speed gives away."
        )
        return Cause("method", text, words)

    def of_bias(self, s: Settings, gain_sigma: float) -> list[tuple[Settings, Cause]]:
        """The ways to deal with bias, best first. A stretch starts once most sensors report."""
        text = "The sensors have steady errors of ratio and phase, or the impedances are slightly wrong."
        text += " Leave out --calibration, which does not fit them." * bool(s.calibration)
        s, t, ways = replace(s, calibration=None), self.raw.t, []
        begins = np.concatenate([np.isnan(z).argmin(axis=0) for z in (self.raw.currents, self.raw.voltages)])
        first = int(np.quantile(begins, 0.9, method="higher"))
        stop = min(len(t), first + int(np.clip(len(t) // 3, 30, 300)))
        if stop - first >= FEWEST_FRAMES and len(self.raw.sensors.labels) <= MOST_CALIBRATED:
            words = ("--calibrate", *(in_seconds(t[k]).removesuffix(" s") for k in (first, stop - 1)))
            care = " Calibrate on a stretch that you trust: an attack would be learnt too."
            for prior in (s.gain_sigma, 0.01):
                more = ("--gain-sigma", f"{prior:g}") if prior and prior != s.gain_sigma else ()
                mended = replace(s, calibrate=(first, stop), gain_sigma=prior)
                ways.append((mended, Cause("bias", text + care, words + more)))
        text += " This allows for them, at the price of a blunter test."
        words = ("--gain-sigma", f"{gain_sigma:g}")
        return [*ways, (replace(s, gain_sigma=gain_sigma), Cause("bias", text, words))]


def _said(finding: Finding) -> str:
    return {
        "open": f"line {finding.name} is open",
        "reversed": f"sensor {finding.name} is reversed",
        "scaled": f"sensor {finding.name} reads {1 / finding.factor:.4g} times what it should",
        "faulty": f"sensor {finding.name} disagrees with the rest",
    }[finding.kind]


def _of_finding(finding: Finding, network: Network) -> Cause:
    text = _said(finding)
    text, words = f"{text[0].upper()}{text[1:]}", ("--scale", finding.name, f"{finding.factor:g}")
    if finding.kind == "open":
        text, words = f"{text}, or a sensor on it is dead", ("--open", finding.name)  # type: ignore[assignment]
    elif finding.kind == "faulty":
        text += (
            ", in a way that no fixed ratio explains. It may be faulty or falsified, or be the one honest "
            "sensor in an attack, so find out before you leave it out"
        )
        words = ("--without", finding.name)  # type: ignore[assignment]
    elif finding.kind == "scaled" and finding.name[0] == "I" and network.has_line(finding.name[2:]):
        text += ", or its line's impedance is wrong"
    if finding.rivals:
        text += f". The readings fit as well if instead {listing(map(_said, finding.rivals), 4)}"
    return Cause(finding.kind, text + ".", words, tuple(one.name for one in (finding, *finding.rivals)))


def _tried(trials: _Trials, s: Settings, causes: list[Cause], account: Account | None) -> Advice | None:
    """Add a wider sigma and `centred`. If that ends the storm, keep only those of the two that it needs."""
    noise = account.evidence.noise if account and account.evidence.steady else 1
    factor = float(f"{1.1 * noise * s.sigma_factor:.2g}") if noise > 1.1 else s.sigma_factor
    best = replace(s, sigma_factor=factor, method="centred", options=())
    if is_storm(alarms := trials.alarms(best), trials.rate):
        return None
    for fields in ({"sigma_factor": s.sigma_factor}, {"method": s.method, "options": s.options}):
        if (simpler := replace(best, **fields)) != best:  # type: ignore[arg-type]
            left = trials.alarms(simpler)
            if left.mean() <= max(alarms.mean(), trials.rate) + SLIGHT and not is_storm(left, trials.rate):
                best, alarms = simpler, left
    if best.method != s.method:
        cause = trials.of_method(replace(best, method=s.method, options=s.options))
        own = listing("--" + name.replace("_", "-") for name, _ in s.options)
        causes = [*causes, cause._replace(text=cause.text + f" Leave out {own}." * bool(s.options))]
    if best.sigma_factor != s.sigma_factor:
        text = f"The sigmas are too small: the readings scatter by about {noise:.2g} times as much."
        causes = [*causes, Cause("sigma", text, ("--sigma-factor", f"{factor:g}"))]
    return Advice(tuple(causes), float(alarms.mean()))


def advise(network: Network, raw: Recording, settings: Settings, false_alarm_rate: float) -> Advice:
    """The causes of a storm of alarms, given the network and the recording as the files have them."""
    trials = _Trials(network, raw, sample_of(raw), false_alarm_rate)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            sets_in = onset(trials.alarms(settings), false_alarm_rate) is not None
            uncalibrated = replace(settings, calibrate=None, gain_sigma=None)
            account = best_account(network, trials.sample, uncalibrated, sets_in)
        except DsieError:  # the sparse solver refuses sigmas that are too far apart
            account = None
        s, causes = settings, []
        if account:
            s = replace(account.settings, calibrate=settings.calibrate, gain_sigma=settings.gain_sigma)
            if s.at_terminals and not settings.at_terminals:
                text = "The currents include the lines' charging, as those read at a line's terminal do."
                causes.append(Cause("charging", text, ("--at-terminals",)))
            causes += [_of_finding(finding, network) for finding in account.findings]
        plain = _tried(trials, s, causes, account)
        settled = plain and plain.share <= false_alarm_rate + SLIGHT
        hidden = plain and any(cause.kind == "sigma" for cause in plain.causes)  # a wide sigma can hide bias
        if account and account.gain_sigma and not s.calibrate and (hidden or not settled):
            for mended, cause in trials.of_bias(s, account.gain_sigma):
                if advice := _tried(trials, mended, [*causes, cause], account):
                    return advice
        return plain or Advice()
