"""The claims and the false-alarm rates, as Markdown and as rows for a CSV file."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dsie_teach.grid import Real, listing

from .false_alarms import FalseAlarms
from .runs import FALSE_ALARM_RATE
from .study import TUNING_SEEDS, TUNING_SIGMAS, Study
from .verdicts import FAILS, HOLDS, IN_PART, Claim, Figure

Row = Sequence[object]


class Findings(NamedTuple):
    """All that was found under one reading of the noise."""

    study: Study
    claims: list[Claim]
    false_alarms: list[FalseAlarms]

    @property
    def tally(self) -> str:
        count = Counter(claim.verdict for claim in self.claims)
        return (
            f"With {self.study.noise} noise, {count[HOLDS]} claims hold, {count[IN_PART]} hold in part "
            f"and {count[FAILS]} do not hold."
        )


def short(value: float) -> str:
    """Three significant digits.

    >>> short(1), short(141.2), short(19994), short(0.00000123)
    ('1.00', '141', '2.00e4', '1.23e-6')
    """
    digits, _, exponent = f"{value:#.3g}".partition("e")
    return "0" if value == 0 else digits.rstrip(".") + (f"e{int(exponent)}" if exponent else "")


def _cell(figure: Figure) -> str:
    median, low, high = map(short, figure.spread)
    if len(figure.values) == 1:
        return median
    return f"{median} ({low} to {high})" + ("" if figure.met is None else f", {figure.met:.0%}")


def _mean_and_error(percent: Real) -> tuple[float, float]:
    """Frames are not independent, but seeds are, so the standard error is taken over the seeds."""
    return float(np.mean(percent)), float(np.std(percent, ddof=1) / np.sqrt(len(percent)))


def _table(heads: Row, rows: Iterable[Row]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [heads, ["---"] * len(heads), *rows])


def _claim_rows(findings: Sequence[Findings]) -> Iterator[Row]:
    for number, claims in enumerate(zip(*(found.claims for found in findings), strict=True), 1):
        verdicts = (f"**{claim.verdict}**" for claim in claims)
        yield [f"**{number}**", f"**{claims[0].text}** Section {claims[0].section}.", "", *verdicts]
        for figures in zip(*(claim.figures for claim in claims), strict=True):
            yield ["", figures[0].what, figures[0].criterion or "context", *map(_cell, figures)]


def _alarm_rows(findings: Sequence[Findings]) -> Iterator[Row]:
    for found in findings:
        for test, model, *rates in found.false_alarms:
            cells = ("{:.1f} ± {:.1f}".format(*_mean_and_error(rate)) for rate in rates)
            yield [found.study.noise, test, model, *cells]


def _heads(findings: Sequence[Findings]) -> list[str]:
    return [f"{found.study.noise.capitalize()} noise" for found in findings]


def verdicts(findings: Sequence[Findings]) -> str:
    """A line for each claim, with its verdicts and no figures."""
    rows = (
        [number, claims[0].text, *(claim.verdict for claim in claims)]
        for number, claims in enumerate(zip(*(found.claims for found in findings), strict=True), 1)
    )
    tallies = "\n".join(found.tally for found in findings)
    return f"{_table(['No.', 'The paper says', *_heads(findings)], rows)}\n\n{tallies}\n"


def markdown(findings: Sequence[Findings]) -> str:
    """Both tables, with all that is needed to read them."""
    heads = _heads(findings)
    sigmas = {
        "Sensors": [found.study.readings.recording.sensors.sigmas[0] for found in findings],
        **{
            label: [found.study.process_sigma[name] for found in findings]
            for label, name in (
                ("Paper's Q", "dsie"),
                ("Tuned Q of TSE", "tse tuned"),
                ("Tuned Q of Holt", "forecast tuned"),
            )
        },
    }
    tallies = "\n".join(found.tally for found in findings)
    seeds, rate = len(findings[0].study.seeds), f"{FALSE_ALARM_RATE:.0%}"
    return f"""\
## The claims

All data are simulated: one run of the Potsdam microgrid, read with the noise of {seeds} seeds.
{tallies}

The paper's noise can be read as standard deviations (default) or as variances (literal). A tuned Q is the one
with the least MSE on {TUNING_SEEDS} other seeds, among the sigmas {listing(TUNING_SIGMAS)}.

{_table(["Sigma, in pu", *heads], ([label, *map(short, values)] for label, values in sigmas.items()))}

- A cell gives the median over the seeds, the 5th to the 95th percentile, and the share of seeds that meet the
  criterion.
- A claim **holds** if at least 95% of the seeds meet each of its criteria. It **does not hold** if most seeds
  miss each. Otherwise it **holds in part**. A row marked "context" does not count.
- Figures are for area 2 unless they name another. Holt is the forecasting model (38).
- *At steps* means the first two frames after each load step, and *between steps* all the others.
- The *onset* is the attack's first frame, at 1.25 s.
- The *swing* is the true voltage's RMS distance from its own mean.
- The *threshold* is that for {rate} false alarms. A *level* is the mean distance divided by the threshold.
- A *relative* figure is divided by the same figure of Algorithm 1 or of WLS, whichever is larger.

{_table(["No.", "The claim, and what we measure", "Criterion", *heads], _claim_rows(findings))}

## False alarms

The percentage of frames in which the Mahalanobis test alarms with no attack, when {rate} is asked for: the
mean over the same seeds, and its standard error. The last two columns are on the simulated plant. The one
before them is on data drawn from the model named, with the Q that the estimator assumes. LAV and GML use
Algorithm 1's test. Holt's model depends on its own estimates, so it is given the random walk (37) instead.

{_table(["Noise", "Test", "Model", "On the model", "Between steps", "At steps"], _alarm_rows(findings))}
"""


def claims_csv(findings: Sequence[Findings]) -> Iterator[Row]:
    """A row for each figure under each reading of the noise."""
    about: Row = "number", "section", "claim", "noise", "verdict"
    yield [*about, "figure", "criterion", "seeds", "median", "p5", "p95", "share_met"]
    for found in findings:
        for number, claim in enumerate(found.claims, 1):
            about = number, claim.section, claim.text, found.study.noise, claim.verdict
            for figure in claim.figures:
                spread = (f"{value:.6g}" for value in figure.spread)
                yield [*about, figure.what, figure.criterion, len(figure.values), *spread, figure.met]


def false_alarms_csv(findings: Sequence[Findings]) -> Iterator[Row]:
    """A row for each test, reading of the noise and kind of data."""
    yield ["noise", "test", "data", "percent", "standard_error"]
    for found in findings:
        for test, model, *rates in found.false_alarms:
            kinds = f"model: {model}", "plant: between steps", "plant: at steps"
            for kind, rate in zip(kinds, rates, strict=True):
                yield [found.study.noise, test, kind, *(f"{value:.6g}" for value in _mean_and_error(rate))]
