"""Why frames alarm, and the options that end it. Advice is judged on frames that it was not fitted to."""

import math
import warnings
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import bdtrc, chndtr

from dsie_teach import Finding, explain
from dsie_teach.estimation.calibration.calibrate import MIN_FRAMES
from dsie_teach.estimation.calibration.result import Calibration
from dsie_teach.estimation.detection.evidence import Evidence
from dsie_teach.estimation.detection.explain import neighbourhood
from dsie_teach.estimation.methods.table import method_named
from dsie_teach.estimation.sparse.sparse_fit import SparseFit
from dsie_teach.grid import DsieError, Mask, Network, Recording, listing, sensor_model
from dsie_teach.grid.bounds import Limits
from dsie_teach.grid.times import in_seconds

from ..files.frequency_drift import common_angle
from .findings import can_apply
from .settings import Settings, frames_of, learn, prepare, solve

STORM, SLIGHT = 0.08, 0.03  # shares of the frames, beyond the false-alarm rate
MAX_CALIBRATED = 400  # sensors, beyond which a trial calibration would be slow
SAMPLE = 240  # frames that a trial takes
GROSS = 0.015  # a smaller error of a gain or an impedance is bias
# What it takes to believe in charging, and in bias of about accuracy class 0.5 or 1. A finding costs 1.
CHARGING_PRICE, BIAS_PRICES = 0.6, {0.0: 0.0, 0.005: 1.1, 0.012: 1.2}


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
    """Tries settings on the frames `sample`, which end with the last alarm."""

    network: Network
    raw: Recording
    sample: slice
    rate: float
    learnt: dict[Settings, Calibration] = field(default_factory=dict)

    def prepared(self, s: Settings, frames: slice) -> tuple[Network, Recording]:
        key = replace(s, method="", options=(), findings=())
        if s.calibrate and key not in self.learnt:
            self.learnt[key] = learn(self.network, frames_of(self.raw, slice(*s.calibrate)), s)
        return prepare(self.network, frames_of(self.raw, frames), s, self.learnt.get(key))[:2]

    def alarms(self, s: Settings) -> Mask:
        """The sample's frames that nothing was fitted to. They all alarm if the settings are refused."""
        frames = np.arange(len(self.raw.t))[self.sample]
        first, stop = s.calibrate or (0, 0)
        fresh = (frames < first) | (frames >= stop)
        fresh &= frames >= (2 * len(frames) // 3 if s.scale and len(frames) >= 30 else 0)  # as `explain` fits
        with suppress(DsieError):
            result = solve(*self.prepared(s, self.sample), s)[0]
            if not np.any(result.dof) and s.findings:  # without the readings to blame, nothing can alarm
                return np.zeros(len(frames), dtype=bool)
            if (tested := fresh & np.isfinite(result.distance)).any():
                return result.alarms(self.rate)[tested]
        return np.ones(100, dtype=bool)

    def background(self, settings: Settings) -> tuple[Settings, Settings | None]:
        """The settings with any charging, and those under which the first frames need the fewest findings."""
        terminals = settings.at_terminals or self.raw.sensors.at_terminals or not np.any(self.network.shunts)
        starts = {settings: 0.0}
        if not terminals:
            starts[replace(settings, at_terminals=True)] = CHARGING_PRICE
        best, least = (settings, None), math.inf
        for gain_sigma, bias_price in BIAS_PRICES.items():
            for start, price in starts.items():
                allowing = replace(start, calibrate=None, calibration=None, gain_sigma=gain_sigma)
                s = allowing if gain_sigma else start
                if (price := price + bias_price) < least:
                    with suppress(DsieError):
                        found = explain(*self.prepared(s, slice(SAMPLE)))
                        price += sum(_price(finding, self.raw.t[0]) for finding in found)
                        best, least = ((start, s), price) if price < least else (best, least)  # type: ignore[assignment]
        return best

    def of_method(self, s: Settings) -> Cause:
        """Why `centred` helps. It is the frequency if a steady grid without noise would alarm at it."""
        words = ("--method", "centred")
        try:
            network, recording = self.prepared(s, self.sample)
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
        text += " Leave out --calibration, which does not fit them." if s.calibration else ""
        stories = [story for finding in s.findings for story in (finding, *finding.rivals)]
        wrong = [abs((story.factor or 2) - 1) for story in stories if story.kind == "impedance"]
        doubt = round(min(max([0.01, s.impedance_sigma, *wrong]), 0.19), 2)  # or it would pass for a gain
        s, t, ways = replace(s, calibration=None), self.raw.t, []
        begins = np.concatenate([np.isnan(z).argmin(axis=0) for z in (self.raw.currents, self.raw.voltages)])
        first = int(np.quantile(begins, 0.9, method="higher"))
        stop = min(len(t), first + int(np.clip(len(t) // 3, min(30, len(t) // 2), 300)))
        if stop - first >= MIN_FRAMES and len(self.raw.sensors.labels) <= MAX_CALIBRATED:
            words = ("--calibrate", *(in_seconds(t[k]).removesuffix(" s") for k in (first, stop - 1)))
            words += ("--impedance-sigma", f"{doubt:g}")
            care = " Calibrate on a stretch that you trust: an attack would be learnt too."
            for prior in (s.gain_sigma, 0.01):
                more = ("--gain-sigma", f"{prior:g}") if prior and prior != s.gain_sigma else ()
                mended = replace(s, calibrate=(first, stop), gain_sigma=prior, impedance_sigma=doubt)
                ways.append((mended, Cause("bias", text + care, words + more)))
        text += " This allows for them, at the price of a blunter test."
        words = ("--gain-sigma", f"{gain_sigma:g}")
        return [*ways, (replace(s, gain_sigma=gain_sigma), Cause("bias", text, words))]


def _price(finding: Finding, start_s: float) -> float:
    """An error that is there from the start is bias if it is small, or if only an attack would explain it."""
    small = any(abs((story.factor or 0) - 1) < GROSS for story in (finding, *finding.rivals))
    return math.inf if finding.start_s == start_s and (small or finding.kind == "false data") else 1


def _with_findings(s: Settings, findings: list[Finding], start_s: float) -> tuple[Settings, list[Cause]]:
    """A ratio that is wrong throughout, and has no rival, is undone. The rest is left to --apply-findings."""
    causes = []
    for finding in findings:
        where, words = str(finding.where), tuple[str, ...]()
        certain = not finding.rivals and finding.start_s == start_s and finding.end_s is None
        if certain and finding.kind == "sensor" and finding.factor:
            words = ("--scale", where, f"{1 / finding.factor:.6g}")
            s = replace(s, scale=(*s.scale, (where, float(words[2]))))
        elif can_apply(finding):
            if not s.findings:
                words = ("--apply-findings",)
            drops_current = any(label[0] == "I" for label in finding.sensors)
            if drops_current and method_named(s.method).needs_every_current:
                words, s = (*words, "--method", "centred"), replace(s, method="centred", options=())
            s = replace(s, findings=(*s.findings, finding))
        names = tuple(str(story.where) for story in (finding, *finding.rivals))
        causes.append(Cause(finding.kind, str(finding), words, names))
    return s, causes


def _noise(trials: _Trials, s: Settings) -> float:
    """How many times the stated sigmas the residuals change between frames, which no steady error does."""
    blamed = {label for finding in s.findings for label in finding.sensors}
    with suppress(DsieError):
        network, recording = trials.prepared(s, trials.sample)
        return Evidence(*neighbourhood(network, recording.without(*blamed))).noise ** 0.5
    return 1.0


def _hidden_jump(trials: _Trials, s: Settings) -> float | None:
    """The time at which the residuals jump by more than any bias could make them, if they do."""
    with suppress(DsieError, ValueError):  # there may be too few frames
        evidence = Evidence(*neighbourhood(*trials.prepared(s, trials.sample)))
        k = evidence.settling + 2  # a median of so many frames passes over the ringing of a load step
        r, z = (
            np.median(sliding_window_view(np.hstack([x.real, x.imag]), k, axis=0), axis=2)
            for x in (evidence.r, evidence.z)
        )
        step, change = (np.linalg.norm(x[k:] - x[:-k], axis=1) for x in (r, z))
        beyond = step - 3 * GROSS * change - 2 * (max(evidence.noise, 1) * evidence.dof.max()) ** 0.5
        if beyond.max() > 0:
            frames = np.argmax(beyond) + np.arange(2 * k)
            steps = np.linalg.norm(np.diff(evidence.r[frames], axis=0), axis=1)
            return float(evidence.t[frames[np.argmax(steps) + 1]])
    return None


def _tried(trials: _Trials, s: Settings, causes: list[Cause], noise: float) -> Advice | None:
    """Add a wider sigma and `centred`. If that ends the storm, keep only those of the two that it needs."""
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
        causes = [*causes, cause._replace(text=cause.text + (f" Leave out {own}." if s.options else ""))]
    if best.sigma_factor != s.sigma_factor:
        text = f"The sigmas are too small: the readings scatter by about {noise:.2g} times as much."
        causes = [*causes, Cause("sigma", text, ("--sigma-factor", f"{factor:g}"))]
    return Advice(tuple(causes), float(alarms.mean()))


def advise(
    network: Network, raw: Recording, settings: Settings, rate: float, limits: Limits | None, alarms: Mask
) -> Advice:
    """The causes of the `alarms`, given the network and the recording as the files have them."""
    stop = len(alarms) - int(np.argmax(alarms[::-1]))
    trials = _Trials(network, raw, slice(max(stop - SAMPLE, 0), max(stop, SAMPLE)), rate)
    with warnings.catch_warnings(action="ignore"):
        (s, allowing), findings, causes = trials.background(settings), [], []
        if s.at_terminals and not settings.at_terminals:
            text = "The currents include the lines' charging, as those read at a line's terminal do."
            causes.append(Cause("charging", text, ("--at-terminals",)))
        with suppress(DsieError):  # the sensors may not check one another
            findings = explain(*trials.prepared(allowing or s, slice(None)), limits)
        if not allowing:  # nothing explains the first frames, so what was blamed for them is a guess
            findings = [finding for finding in findings if finding.start_s > raw.t[0] or not finding.sensors]
        s, found = _with_findings(s, [finding for finding in findings if finding not in s.findings], raw.t[0])
        causes += found
        only_told = Advice(tuple(cause._replace(words=()) for cause in found))
        if any(finding.kind == "false data" and finding.start_s > raw.t[0] for finding in findings):
            return only_told  # any option that ended these alarms would only hide the attack
        if not is_storm(alarms, rate) and not any(cause.words for cause in found):
            return only_told
        noise = _noise(trials, s)
        plain = _tried(trials, s, causes, noise)
        settled = plain and plain.share <= rate + SLIGHT
        hidden = plain and any(cause.kind == "sigma" for cause in plain.causes)  # a wide sigma can hide bias
        if allowing and allowing.gain_sigma != s.gain_sigma and not s.calibrate and (hidden or not settled):
            all_from_start = all(one.start_s == raw.t[0] for one in findings)
            if all_from_start and (at := _hidden_jump(trials, s)) is not None:
                text = (
                    f"The sensors seem to be biased, but near {in_seconds(at)} the readings also jump, "
                    "as in an attack or a failure. Calibrate on an earlier stretch, and run this again."
                )
                return Advice((*only_told.causes, Cause("jump", text, ())))
            for mended, cause in trials.of_bias(s, allowing.gain_sigma or 0):
                if advice := _tried(trials, mended, [*causes, cause], noise):
                    return advice
        return plain or only_told
