"""Each quantitative or comparative claim of the paper's sections IV and V, with our test of it.

The criteria come from the paper's words, and a word has the same criterion wherever it occurs. They were
fixed before the first run: do not move one to change a verdict.
"""

from collections.abc import Iterator

import numpy as np

from dsie_teach import potsdam
from dsie_teach.grid import Complex, Mask, Real, Sensors
from dsie_teach.simulation import attack_vector

from .runs import WINDOW, Runs, T, after_steps
from .study import ATTACK_S, COMPARED, NAMES, Study
from .verdicts import Claim, Criterion, Figure

SAME, HIGHER, LOWER = Criterion(0.8, 1.25), Criterion(above=1.25), Criterion(below=0.8)
TRACKS, LEAP = Criterion(below=0.5), Criterion(above=10)
SMALL_MSE = Criterion(below=0.01)

TSE, HOLT = ("tse", "tse tuned"), ("forecast", "forecast tuned")
ONSET = int(np.searchsorted(T, ATTACK_S))
PRINTED_AMPERES = {"2-3": 2421 - 2994j, "3-4": -53585 + 66276j, "13-2": -2098 + 2595j}


def _mean_square(errors: Complex) -> Real:
    return np.mean(np.abs(errors) ** 2, axis=-1)


def _tracking(study: Study, name: str, runs: Runs, bus: str) -> Figure:
    swing = np.std(study.truth.voltage(bus)[WINDOW])
    error = np.sqrt(_mean_square(runs.error(study.truth, bus)))
    return Figure(f"{name}: RMS error ÷ the truth's swing", error / swing, TRACKS)


def _set_up(study: Study) -> Iterator[Claim]:
    yield Claim(
        "IV",
        "The noise of 5e-4 reflects a PMU's total vector error of 0.05%.",
        [Figure("RMS total vector error of the voltages, in %", study.tve_percent, Criterion(0.025, 0.1))],
    )


def _local_errors(study: Study) -> Iterator[Claim]:
    runs, truth, steps = study.normal, study.truth, after_steps(1, 2)
    mse = {name: runs[name].mse(truth) for name in runs}
    overall = {name: mse[name].mean(axis=1) for name in runs}
    at_steps = {name: mse[name][:, steps].mean(axis=1) for name in runs}
    settling = {name: _mean_square(runs[name].error(truth, "3")[:, after_steps(2, 5)]) for name in runs}

    def against_both(what: str, errors: dict[str, Real], names: tuple[str, ...]) -> list[Figure]:
        worse = np.maximum(errors["dsie"], errors["wls"])
        return [Figure(f"{NAMES[name]}: {what}", errors[name] / worse, HIGHER) for name in names]

    yield Claim(
        "IV-A",
        "Algorithm 1, WLS and TSE all track the voltage of bus 3 (Fig. 7).",
        [_tracking(study, NAMES[name], runs[name], "3") for name in COMPARED],
    )
    yield Claim(
        "IV-A",
        "TSE converges more slowly than the other two after a load change (Fig. 7).",
        against_both("relative squared error of bus 3, in frames 2 to 5 after a step", settling, TSE),
    )
    yield Claim(
        "IV-A",
        "The forecasting model (38) has the same trouble with load changes.",
        against_both("relative MSE at steps", at_steps, HOLT),
    )
    yield Claim(
        "IV-A",
        "Algorithm 1 and WLS have the same MSE (Fig. 8).",
        [
            Figure("MSE of Algorithm 1 ÷ that of WLS", overall["dsie"] / overall["wls"], SAME),
            Figure("The same at steps", at_steps["dsie"] / at_steps["wls"], SAME),
        ],
    )
    yield Claim(
        "IV-A",
        "TSE has a higher MSE under load changes (Fig. 8).",
        against_both("relative MSE at steps", at_steps, TSE),
    )
    yield Claim(
        "IV-A",
        "Overall, TSE's error is higher than that of the other two (printed as its accuracy).",
        against_both("relative MSE", overall, TSE),
    )
    yield Claim(
        "IV-A",
        "TSE's MSE is still small enough for general use.",
        [Figure(f"{NAMES[name]}: largest MSE, in pu²", mse[name].max(axis=1), SMALL_MSE) for name in TSE],
    )


def _local_distances(study: Study) -> Iterator[Claim]:
    runs, steps = study.normal, after_steps(1, 2)

    def level(name: str, frames: Mask | slice = slice(None)) -> Real:
        """The mean distance in thresholds, which puts tests of different degrees of freedom on one scale."""
        return runs[name].distance[:, frames].mean(axis=1) / runs[name].threshold

    yield Claim(
        "IV-A",
        "The distances of Algorithm 1 and WLS are small in normal operation (Fig. 9).",
        [
            Figure(f"{NAMES[name]}: level {when}", level(name, frames), Criterion(below=1))
            for name in ("dsie", "wls")
            for when, frames in (("between steps", ~steps), ("at steps", steps))
        ],
    )
    worse = np.maximum(level("dsie"), level("wls"))
    yield Claim(
        "IV-A",
        "TSE's distance is higher, above all under load changes (Fig. 9).",
        [
            Figure(f"{NAMES[name]}: {what}", ratio, HIGHER)
            for name in TSE
            for what, ratio in (
                ("relative level", level(name) / worse),
                ("level at steps ÷ level between", level(name, steps) / level(name, ~steps)),
            )
        ],
    )


def _fusion(study: Study) -> Iterator[Claim]:
    local, fused = study.local, study.at_bus_11.fused

    def error(runs: Runs) -> Real:
        return _mean_square(runs.error(study.truth, "11"))

    yield Claim(
        "IV-B",
        "The local estimates of areas 1 and 4 and the fused one track the voltage of bus 11 (Fig. 10).",
        [_tracking(study, f"Area {area} alone", local[area], "11") for area in local]
        + [_tracking(study, "Area 1, fused", fused["1"], "11")],
    )
    yield Claim(
        "IV-B",
        "The fused estimate is closer to the truth than the local ones (Fig. 10).",
        [
            Figure(
                f"Area {area}: squared error fused ÷ alone", error(fused[area]) / error(local[area]), LOWER
            )
            for area in local
        ],
    )


def _attack(study: Study) -> Iterator[Claim]:
    network, bias = study.truth.network, potsdam.attack_bias()
    normal, attacked, dynamic = study.normal, study.attacked, ("dsie", *TSE)
    onset = {name: attacked[name].distance[:, ONSET] for name in dynamic}

    amperes = attack_vector(network, Sensors(PRINTED_AMPERES), bias) * network.base_amperes
    miss = np.abs((amperes - list(PRINTED_AMPERES.values())).view(float)).max()
    yield Claim(
        "IV-C",
        "The bias x_b gives the printed attack vector on lines 2-3, 3-4 and 13-2.",
        [
            Figure(
                "Largest difference in a d or q part, in A (no noise)", np.array([miss]), Criterion(below=0.5)
            )
        ],
    )
    yield Claim(
        "IV-C",
        "The attack at once carries the estimates of bus 3 far from the truth (Fig. 11).",
        [
            Figure(
                f"{NAMES[name]}: error of the d part at the onset ÷ its bias",
                attacked[name].error(study.truth, "3")[:, ONSET].real / bias["3"].real,
                Criterion(above=0.5),
            )
            for name in ("dsie", "wls")
        ],
    )
    honest = normal["wls"].distance[:, ONSET:].mean(axis=1)
    yield Claim(
        "IV-C",
        "WLS cannot see the attack: its distance does not change (Fig. 12).",
        [
            Figure(
                f"{forged}: mean distance ÷ that without the attack",
                runs["wls"].distance[:, ONSET:].mean(axis=1) / honest,
                SAME,
            )
            for forged, runs in (
                ("Currents and voltages forged", attacked),
                ("Only the currents forged, as printed", study.currents_attacked),
            )
        ],
    )
    yield Claim(
        "IV-C",
        "The distances of Algorithm 1 and TSE leap when the attack comes (Fig. 12).",
        [
            Figure(
                f"{NAMES[name]}: distance at the onset ÷ its median before",
                onset[name] / np.median(attacked[name].distance[:, :ONSET], axis=1),
                LEAP,
            )
            for name in dynamic
        ],
    )
    yield Claim(
        "IV-C, V",
        "Algorithm 1 and TSE detect the attack by their Mahalanobis distance.",
        [
            Figure(f"{NAMES[name]}: distance at the onset ÷ {what}", onset[name] / limit, Criterion(above=1))
            for name in dynamic
            for what, limit in (
                ("threshold", normal[name].threshold),
                ("the largest without an attack", normal[name].distance.max(axis=1)),
            )
        ]
        + [
            Figure(
                f"{what}: alarms after the onset, in % of frames", 100 * alarms[:, ONSET + 1 :].mean(axis=1)
            )
            for what, alarms in (
                ("Algorithm 1", attacked["dsie"].alarms),
                ("Algorithm 1 without an attack", normal["dsie"].alarms),
                ("Algorithm 1, only the currents forged", study.currents_attacked["dsie"].alarms),
                ("Area 1's test of area 2", study.attacked_at_bus_2.alarms),
            )
        ],
    )


def _conclusion(study: Study) -> Iterator[Claim]:
    normal, attacked, huge = study.normal["dsie"], study.attacked["dsie"].distance, Criterion(above=1e5)

    def later(distance: Real) -> Real:
        return np.median(distance[:, ONSET + 1 :] ** 2, axis=1)

    yield Claim(
        "V",
        "The MSE is below 0.01 in normal operation.",
        [Figure("Algorithm 1: largest MSE, in pu²", normal.mse(study.truth).max(axis=1), SMALL_MSE)],
    )
    yield Claim(
        "V",
        "The Mahalanobis distance is below 0.05 in normal operation.",
        [Figure("Algorithm 1: median distance", np.median(normal.distance, axis=1), Criterion(below=0.05))],
    )
    yield Claim(
        "V",
        "The Mahalanobis distance is above 1e5 under attack.",
        [
            Figure("Algorithm 1: distance at the onset", attacked[:, ONSET], huge),
            Figure("Algorithm 1: squared distance at the onset", attacked[:, ONSET] ** 2, huge),
            Figure("Algorithm 1: median squared distance after the onset", later(attacked), huge),
            Figure(
                "Algorithm 1, only the currents forged: squared distance at the onset",
                study.currents_attacked["dsie"].distance[:, ONSET] ** 2,
            ),
            Figure(
                f"{NAMES['tse']}: squared distance at the onset",
                study.attacked["tse"].distance[:, ONSET] ** 2,
            ),
            Figure(
                "Area 1's test of area 2: median squared distance after the onset",
                later(study.attacked_at_bus_2.distance),
            ),
        ],
    )


def judge(study: Study) -> list[Claim]:
    """The claims in the paper's order, each with this study's figures."""
    parts = _set_up, _local_errors, _local_distances, _fusion, _attack, _conclusion
    return [claim for part in parts for claim in part(study)]
