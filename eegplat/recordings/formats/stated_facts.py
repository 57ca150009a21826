"""What the other variables of a .mat or .npz file state about its signal: names, rate, units and events."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from statistics import mode
from typing import Any

import numpy as np

from eegplat.errors import listed
from eegplat.messages.notices import notice
from eegplat.recordings.channels import is_site
from eegplat.recordings.reading.rates import rate_from_duration
from eegplat.recordings.reading.source import Annotation, code_changes
from eegplat.recordings.reading.units import microvolts_in
from eegplat.recordings.tables import cell_text
from eegplat.recordings.text import heading

RATE = re.compile(
    r"(eeg)?(fs|sr|fsamp(le)?|(s|samp|sample|sampling)(rate|freq|frequency|frequencies)s?)(hz)?"
)
_NAMES = re.compile(r"(eeg)?((ch|chan|channel|elec|electrode)(s|names?|labels?|list)|(signal)?labels?|clab)")
# The fields of an EDF header, as edfread, edfinfo, blockEdfLoad, BioSig and FieldTrip call them.
_HEADER_RATE = re.compile(rf"{RATE.pattern}|freq(uency)?")
_SAMPLES = re.compile(r"samples|numsamples|samples(in|per)(data)?record|spr")
_DURATION = re.compile(r"duration|dur|(data)?recordduration")
_RECORDS = re.compile(r"records|nrec|num(data)?records")
_UNITS = re.compile(r"(eeg|data|signal|y|ch|chan|channel)?units?|phys(ical)?dim(ension)?s?")
_EVENTS = re.compile(r"(eeg)?(events?|markers?|mrk|trig(ger)?s?|stim(ulus|uli)?|annotations?)")
#: The fields of a struct of events that count samples from 1, as MATLAB does, and those that name them.
_POSITIONS, _LABELS = ("sample", "latency", "pos"), ("value", "type", "typ", "code", "label", "name")


@dataclass(frozen=True)
class StatedFacts:
    """`variables` are by their full names, such as `hdr.units`."""

    variables: Mapping[str, Any]

    def _called(self, pattern: re.Pattern[str]) -> dict[str, Any]:
        return {name: value for name, value in self.variables.items() if pattern.fullmatch(last_word(name))}

    def channel_names(self, shape: Sequence[int]) -> list[str]:
        """A list of words as long as an axis, which is called like channels or holds 10-05 names."""
        for variable, value in self.variables.items():
            names = _words(value)
            if len(names) not in shape:  # a reader of EDF may keep the annotations in its header alone
                names = [name for name in names if not heading(name).endswith("annotations")]
            # A list called `labels` may be the classes of trials. Channels never repeat.
            is_fitting = names and len(set(names)) == len(names) and len(names) in shape
            if is_fitting and (
                _NAMES.fullmatch(last_word(variable)) or 2 * sum(map(is_site, names)) > len(names)
            ):
                return names
        return []

    def rate(self) -> float | None:
        """The one rate that variables such as `fs` give."""
        rates = {
            float(found[0]) for value in self._called(RATE).values() if len(found := _numbers(value)) == 1
        }
        return rates.pop() if len(rates) == 1 else None

    def header_rate(self) -> float | None:
        """The rate of most channels in a header that was copied from the recorder's file."""
        lengths = {len(_words(value)) for value in self._called(_NAMES).values()} - {0}
        rates = set()
        for name, value in self._called(_HEADER_RATE).items():
            found = _numbers(value)
            # Away from a header, `freq` may be that of a stimulus, or the axis of a spectrum.
            is_plain = RATE.fullmatch(last_word(name)) is not None
            is_each = len(found) > 1 and (len(found) in lengths or is_plain)
            if is_each and np.mean(found == mode(found)) >= 0.5 and len(set(found)) < len(found):
                rates.add(float(mode(found)))
        durations = [
            found for value in self._called(_DURATION).values() if len(found := _numbers(value)) == 1
        ]
        counts = [found for value in self._called(_SAMPLES).values() if len(found := _numbers(value))]
        if (
            not rates
            and len(durations) == len(counts) == 1
            and (self._called(_RECORDS) or len(counts[0]) > 1)
        ):
            rates.add(rate_from_duration(float(mode(counts[0])), f"{durations[0][0]:.8g}"))
        return rates.pop() if len(rates) == 1 else None

    def units(self, count: int) -> list[str]:
        """The unit of each of so many channels; empty where none is stated."""
        for value in self._called(_UNITS).values():
            units = _words(value)
            if voltages := {unit for unit in units if microvolts_in(unit)}:
                if len(units) == count:
                    return units
                if len(set(map(microvolts_in, voltages))) == 1:
                    return [min(voltages)] * count
        return [""] * count

    def events(self, samples: int, sfreq: float) -> list[Annotation]:
        """The events of a continuous signal. A notice names variables of events in no known form.

        Those forms are a code for each sample, a struct of positions and types, and MNE's array of events.
        """
        groups: dict[str, dict[str, Any]] = {}
        for name, value in self.variables.items():
            words = name.split(".")
            at = next((at for at, word in enumerate(words) if _EVENTS.fullmatch(heading(word))), None)
            if at is not None and (len(value) if isinstance(value, list | str) else np.size(value)):
                groups.setdefault(".".join(words[: at + 1]), {})[".".join(words[at + 1 :]).lower()] = value
        found = {name: _events(fields, samples, sfreq) for name, fields in groups.items()}
        if unread := [name for name, notes in found.items() if notes is None]:
            notice(
                "Variables that may hold events are in no form that is read",
                example=listed(unread, 3),
                code="events_not_read",
            )
        return [note for notes in found.values() for note in notes or ()]


def last_word(name: str) -> str:
    return heading(name.rpartition(".")[2])


def _words(value: Any) -> list[str]:
    if isinstance(value, str):
        return [value.strip()]
    if isinstance(value, list):  # MATLAB saves an empty cell as an empty array
        is_words = all(
            isinstance(item, str) or (isinstance(item, np.ndarray) and not item.size) for item in value
        )
        return [item.strip() if isinstance(item, str) else "" for item in value] if is_words else []
    if isinstance(value, np.ndarray) and value.dtype.kind in "US":
        return [str(word).strip() for word in np.ravel(value).astype(str)]
    return []


def _numbers(value: Any) -> np.ndarray:
    """The values above 0, if all are numbers. A text such as `256 Hz` counts."""
    with suppress(ValueError, TypeError):
        found = np.ravel(
            np.asarray(value.lower().removesuffix("hz") if isinstance(value, str) else value, float)
        )
        return found[(found > 0) & (found < np.inf)]
    return np.empty(0)


def _events(fields: Mapping[str, Any], samples: int, sfreq: float) -> list[Annotation] | None:
    if not samples:
        return None
    if (
        isinstance(array := fields.get(""), np.ndarray)
        and array.dtype.kind in "iuf"
        and not (array % 1).any()
    ):
        if array.size == samples == max(array.shape, default=0):
            return code_changes(array.ravel().astype(float), sfreq)
        if array.ndim == 2 and array.shape[1] == 3 and not array[:, 1].any():
            return [Annotation(at / sfreq, 0.0, f"{code:.0f}") for at, _, code in array]
    position = next((fields[key] for key in _POSITIONS if key in fields), None)
    if position is None:
        return None

    def cells(value: Any) -> list[str]:
        each = value if isinstance(value, list) else np.ravel(value).tolist()
        return [cell_text(np.ravel(cell).tolist()[0]) if np.size(cell) == 1 else "" for cell in each]

    def number(cell: str) -> float:
        return float(found[0]) if len(found := _numbers(cell)) else np.nan

    positions = cells(position)
    names = [own for key in _LABELS if key in fields and len(own := cells(fields[key])) == len(positions)]
    lengths = cells(fields.get("duration", fields.get("dur", [])))
    return [
        Annotation(
            (number(cell) - 1) / sfreq,
            np.nan_to_num(number(lengths[at])) / sfreq if lengths[at:] else 0.0,
            next((own[at] for own in names if own[at]), "event"),
        )
        for at, cell in enumerate(positions)
    ]
