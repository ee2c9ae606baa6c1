"""Signs that the outcome is not on the assignment's clock, and how to put it there."""

import math
from dataclasses import dataclass

import pandas as pd

from hwlp.experiment.analysis.placebo import LARGEST_OFFSET
from hwlp.experiment.analysis.trial import Trial
from hwlp.experiment.durations import DAY, HOUR, MINUTE, in_words
from hwlp.experiment.messages import Doubt, Message, Remark
from hwlp.experiment.reading import TimeSeries
from hwlp.experiment.results.analysis import Placebo

_BLURS = ("blurred register", "readings across periods")  # the kinds of their notes


@dataclass(frozen=True, eq=False)
class Timing:
    """The data's own clock, beside that of the experiment. A positive shift moves it later."""

    read: TimeSeries  # before it was put on the schedule
    trial: Trial
    stamps: str | None  # as the caller gave it
    read_with: list[str]  # the options that changed its rows

    @property
    def step(self) -> float:
        return self.read.step.total_seconds()

    @property
    def joined(self) -> bool:
        """Whether the file holds the assignment too, so that an option would move both."""
        return self.read.assignment is not None

    def messages(self, placebo: Placebo | None, horizon: int) -> list[Message]:
        """What the ends of the data and the start of the response say about its clock."""
        found = self._displaced_ends()
        if placebo is None or not placebo.onset:
            return found
        shift = self._clock_shift(-placebo.onset)
        when = in_words(abs(placebo.onset) * self.step)
        remedy = "" if found else f" {self._remedy(shift)}"
        if placebo.onset < 0:
            text = (
                f"The outcome responds {when} before the switch, and so fails the placebo test on "
                "leads: do not trust the estimate. Unless the schedule was known and acted on in "
                "advance, the outcome's times are early, and moving them "
                f"{self._in_words(shift)} would remove this.{remedy}"
            )
            return [*found, Doubt("early response", text)]
        if placebo.onset > horizon:
            text = (
                f"The outcome is first seen to respond {when} after the switch, which is past the "
                "horizon. Either the horizon is too short, or the outcome's times are late and "
                f"belong about {self._in_words(shift)}.{remedy}"
            )
            return [*found, Doubt("late response", text)]
        # A register that is read as a cumulative sum makes the response one period late.
        if placebo.onset == 1 and "cumulative_sum" in self.read_with and self.stamps is None:
            text = (
                f"The outcome is first seen to respond {when} after the switch. If it should "
                f"respond at once, every effect is at the wrong lag.{remedy} If the totals do "
                "include their own periods, `stamps='start'` confirms it."
            )
            return found or [Doubt("register", text)]
        # A response that starts late may be a slow one, and nothing in the data can tell.
        text = (
            f"The response is first clear at lag {placebo.onset}. If it should start at once, "
            "check that the outcome's times are not late (`stamps`, `tz`)."
        )
        return [*found, Remark("slow response", text)]

    def displacement(self) -> int:
        """The periods by which both ends of the data follow the schedule's, or else zero."""
        if self.joined:
            return 0
        ours, theirs = self.read.times, self.trial.series.times
        if (ours.tz is None) != (theirs.tz is None):
            ours, theirs = self.read.wall_clock, self.trial.series.wall_clock
        periods = round((ours[0] - theirs[0]) / self.read.step)
        seconds = abs(periods) * self.step
        like_a_clock = seconds % (HOUR / 2) == 0 and seconds <= LARGEST_OFFSET
        if len(ours) == len(theirs) and (abs(periods) == 1 or like_a_clock):
            return periods
        return 0

    def _displaced_ends(self) -> list[Message]:
        periods = self.displacement()
        if periods == 0 or (periods == 1 and self.stamps == "start"):
            return []
        text = (
            f"The data starts and ends {self._in_words(periods)} than the schedule, which may put "
            f"every effect at the wrong lag. {self._remedy(-periods)}"
        )
        return [Doubt("displaced ends", text)]

    def _clock_shift(self, periods: int) -> int:
        """Clocks differ by whole hours, and a response may take a moment to show: round upward."""
        if abs(periods) == 1 or HOUR % self.step:
            return periods
        per_hour = int(HOUR // self.step)
        return math.ceil(periods / per_hour) * per_hour or periods

    def _in_words(self, shift: int) -> str:
        return f"{in_words(abs(shift) * self.step)} {'later' if shift > 0 else 'earlier'}"

    def _other_total(self, shift: int) -> str | None:
        """The two kinds of running total put each rise one period apart."""
        if self.stamps == "end":  # both kinds then close the period
            return None
        if shift == -1 and "cumulative_sum" in self.read_with:
            return (
                "If each total was read at its stamp, as from a meter, give `running_total=True` "
                "in place of `cumulative_sum=True`."
            )
        if shift == 1 and self.read_with == ["running_total"]:
            return (
                "If each total includes the period that starts at its stamp, give "
                "`cumulative_sum=True` in place of `running_total=True`."
            )
        return None

    def _remedy(self, shift: int) -> str:
        if any(note.kind in _BLURS for note in self.read.notes):
            return "Readings that lie across the periods' edges can have this effect by themselves."
        if other_total := self._other_total(shift):
            return other_total
        if self.joined:
            return (
                "If the outcome and the assignment were joined on different clocks, move the "
                f"outcome {self._in_words(shift)} in the file."
            )
        remedies = []
        # For the dates of longer periods, `stamps` moves them by a day less than a period.
        if shift == -1 and self.stamps != "end" and self.step <= DAY:
            remedies.append("If each time marks the end of its period, give `stamps='end'`.")
        if shift == 1 and self.stamps == "end" and self.step <= DAY:
            remedies.append("If each time marks the start of its period, give `stamps='start'`.")
        zone = self._zone(shift)
        if zone and not (remedies and self.step % HOUR):
            remedies.append(
                f"If the times are on another clock, give `tz='{zone}'`, or that zone's name if "
                "its clocks changed during the experiment. Remove any UTC offsets from them first."
            )
        return " ".join(remedies) or f"To correct them, move the times {self._in_words(shift)}."

    def _zone(self, shift: int) -> str | None:
        """The UTC offset at which the data's times would be read with this shift, if any."""
        if self.trial.series.times.tz is None:
            return None
        current = pd.Timestamp(self.read.times[0]).utcoffset() or pd.Timedelta(0)
        offset = current.total_seconds() - shift * self.step
        if abs(offset) > LARGEST_OFFSET or offset % (HOUR / 4):
            return None
        hours, seconds = divmod(int(abs(offset)), HOUR)
        return f"{'-' if offset < 0 else '+'}{hours:02}:{seconds // MINUTE:02}"
