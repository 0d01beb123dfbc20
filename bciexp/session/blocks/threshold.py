"""Finds the weakest pulse that is felt at each site, and a comfortable level above it."""

from dataclasses import dataclass, replace

from bciexp.errors import UserError
from bciexp.protocol.stimulator import StimulatorSettings
from bciexp.protocol.threshold import Threshold, pulse_widths_ms
from bciexp.session.asking import ask
from bciexp.session.messages import Question
from bciexp.session.outputs import Stimulator
from bciexp.session.rig import Rig
from bciexp.session.session import Session
from bciexp.stimuli.presentation import Event, Presentation, Pulse

STEP_MA = 0.1
# One yes may be a guess, so the threshold is the first level that is felt twice running.
FELT_RUNNING = 2
COMFORT_PULSES = 3
COMFORT_STEP = 0.1
_WARNING_S, _AFTER_PULSE_S = 0.7, 0.5


def run_threshold(session: Session, block: Threshold) -> None:
    """If the block is left early, no site keeps a level."""
    rig = session.rig
    stimulator, settings = rig.outputs["stimulator"], rig.settings.stimulator
    assert isinstance(stimulator, Stimulator) and settings
    widths_ms = pulse_widths_ms(session.protocol, session.field)
    bench = _Bench(rig, stimulator, settings, widths_ms)
    try:
        bench.arm()
        thresholds_ma = {site: bench.threshold_ma(site) for site in widths_ms}
        levels_ma = bench.levels_ma(thresholds_ma, block.multiple)
    finally:
        for site in widths_ms:
            stimulator.set_level(site, None)
    for site, level_ma in levels_ma.items():
        threshold_ma, wanted_ma = thresholds_ma[site], block.multiple * thresholds_ma[site]
        stimulator.set_level(site, level_ma)
        rig.journal.fact(
            "threshold", site=site, threshold_ma=threshold_ma, level_ma=level_ma, width_ms=bench.widths_ms[site]
        )
        if level_ma < wanted_ma - STEP_MA:
            rig.journal.warn(
                f"The level at {site} is {level_ma:g} mA, {level_ma / threshold_ma:.1f} times its threshold "
                f"and not {block.multiple:g} times{', so it may not be felt' if level_ma < threshold_ma else ''}."
            )


@dataclass
class _Bench:
    rig: Rig
    stimulator: Stimulator
    settings: StimulatorSettings
    widths_ms: dict[str, float]

    def arm(self) -> None:
        self.rig.say("The experimenter is getting the pulses ready.", "Say so at once if anything hurts.")
        if not self.stimulator.sets_current:
            wanted_ms = max(self.widths_ms.values())
            width_ms = self._read_panel("the pulse width", wanted_ms, "ms")
            self.widths_ms = dict.fromkeys(self.widths_ms, width_ms)
        text = (
            f"Arm the stimulator for {', '.join(self.widths_ms)}? Both electrodes of a pair must lie on one finger "
            "or limb: never on the neck or mouth, and never across the body. Turn every current down first."
        )
        if self._ask(Question(text, ("cancel", "arm"), "arm")) != "arm":
            raise UserError("the stimulator was not armed.", "Start the session again when it is ready.")
        self.stimulator.arm()

    def threshold_ma(self, site: str) -> float:
        wanted_ma = STEP_MA
        while True:
            current_ma = self._set(site, min(wanted_ma, self.settings.max_current_ma))
            if all(self._asked_after(site, 1, "Did you feel a pulse?", "felt") for _ in range(FELT_RUNNING)):
                return current_ma
            wanted_ma = round(current_ma + STEP_MA, 3)
            if current_ma >= self.settings.max_current_ma:
                problem = f"nothing was felt at {site}, up to the rig's limit of {current_ma:g} mA."
                text = f"N{problem[1:]} Check the electrodes and the stimulator's output switch."
                if self._ask(Question(text, ("end the session", "start again"))) != "start again":
                    raise UserError(problem, "Check the electrodes, and the site's line in the rig.")
                wanted_ma = STEP_MA

    def levels_ma(self, thresholds_ma: dict[str, float], multiple: float) -> dict[str, float]:
        """With one knob for all sites, the lowest level holds for all, so that none gets more than it has agreed to."""
        wanted = {
            site: min(_rounded_down(multiple * ma), self.settings.max_current_ma) for site, ma in thresholds_ma.items()
        }
        if not self.settings.has_one_level:
            return {site: self._comfortable_ma(site, wanted[site], thresholds_ma[site]) for site in wanted}
        level_ma = min(wanted.values())
        for site in wanted:
            level_ma = self._comfortable_ma(site, level_ma, min(thresholds_ma.values()))
        return dict.fromkeys(wanted, level_ma)

    def _comfortable_ma(self, site: str, wanted_ma: float, lowest_ma: float) -> float:
        while True:
            current_ma = self._set(site, wanted_ma)
            if self._asked_after(site, COMFORT_PULSES, "Was that comfortable?", "comfortable"):
                return current_ma
            if current_ma <= lowest_ma:
                raise UserError(
                    f"even the weakest pulse that is felt is not comfortable at {site}.",
                    "Move the electrodes, or choose a protocol without pulses.",
                )
            wanted_ma = max(lowest_ma, _rounded_down(current_ma * (1 - COMFORT_STEP)))

    def _set(self, site: str, wanted_ma: float) -> float:
        if not self.stimulator.sets_current:
            wanted_ma = self._read_panel(f"the current for {site}", wanted_ma, "mA")
        self.stimulator.set_level(site, wanted_ma)
        self.rig.witness.feel(site, wanted_ma)
        return wanted_ma

    def _read_panel(self, what: str, wanted: float, unit: str) -> float:
        """Nothing goes on until the panel is said to show `wanted` or less."""
        refusal = ""
        while True:
            text = f"{refusal}On the stimulator, set {what} to {wanted:g} {unit}. What does its panel show?"
            shown = float(self._ask(Question(text)) or 0)
            if 0 < shown <= wanted + 1e-9:
                return shown
            refusal = f"{shown:g} {unit} is not allowed: it must be above 0 and at most {wanted:g}. "

    def _asked_after(self, site: str, count: int, text: str, topic: str) -> bool:
        every_s = max(_AFTER_PULSE_S, self.settings.shortest_interval_s)
        pulses = tuple(Pulse(site, n * every_s, self.widths_ms[site]) for n in range(count))
        events = tuple(Event(pulse.at_s, site, "stimulator") for pulse in pulses)
        presentation = Presentation(pulses[-1].at_s + _AFTER_PULSE_S, pulses=pulses, events=events)
        given = 0
        # A no about a pulse that a pause has cut off must not raise the current.
        while given < count:
            self.rig.say(f"Attend to: {site.replace('-', ' ')}")
            self.rig.wait(_WARNING_S)
            with self.rig.presenting(presentation) as playing:
                self.rig.wait_until(playing.end)
            given = len(playing.events)
        return self._ask(Question(text, ("no", "yes"), "yes", "participant", topic)) == "yes"

    def _ask(self, question: Question) -> str | None:
        """Defaults are for unattended sessions, whose stimulator is simulated. Enter must not arm a real one."""
        return ask(self.rig, replace(question, default=None) if self.rig.operator.attended else question)


def _rounded_down(current_ma: float) -> float:
    return round(int(current_ma / STEP_MA + 1e-6) * STEP_MA, 3) or current_ma
