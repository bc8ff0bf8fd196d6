"""What is true of one case, as it is stored for grading."""

from dataclasses import dataclass

RECORDERS = ("recorder_a", "recorder_b", "recorder_c")
FLAWS = {
    "unit": "writes peak values under a heading of RMS amperes",
    "reversed": "is wired backwards",
    "clock": "stamps its frames with the wrong time",
}


@dataclass(frozen=True)
class Key:
    """The answers. `par` is the reference investigation's voltage and sigma, which set the mark to match."""

    buses: list[str]
    sensors: list[str]
    unobservable_buses: list[str]
    flaw: str
    flaw_in: str
    slip_frames: int
    faulty_sensor: str
    fault: str
    fault_onset_s: float
    attack_onset_s: float | None
    attack_buses: list[str]
    attack_volts: float
    voltage_bus: str
    voltage_v: float
    new_sensor_buses: list[str]
    par: list[float]
    event: str = ""
    """The real event in words. Cases of the first edition have none."""

    def __str__(self) -> str:
        slip = f", {abs(self.slip_frames)}/60 s too {'late' if self.slip_frames > 0 else 'early'}"
        attack = "There was none."
        if self.attack_onset_s is not None:
            attack = (
                f"From {self.attack_onset_s:.3f} s it shifts bus {', '.join(self.attack_buses)} "
                f"by {self.attack_volts:.0f} V."
            )
        return "\n".join(
            [
                f"Unobservable: bus {', '.join(self.unobservable_buses)}.",
                f"The flaw: {self.flaw_in} {FLAWS[self.flaw]}{slip if self.slip_frames else ''}.",
                f"The faulty sensor: {self.faulty_sensor} {self.fault} from {self.fault_onset_s:.2f} s.",
                *([f"The real event: {self.event}"] if self.event else []),
                f"The attack: {attack}",
                f"The voltage of bus {self.voltage_bus}: {self.voltage_v:.2f} V. "
                f"The reference finds {self.par[0]:.2f} V, with a sigma of {self.par[1]:.2f} V.",
                f"One more sensor: at any of bus {', '.join(self.new_sensor_buses)}.",
            ]
        )
