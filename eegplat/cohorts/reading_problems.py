"""The problems of files that cannot be read, with remedies that are chosen for the cohort as a whole."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from statistics import median

from eegplat.cohorts.cohort import Entry
from eegplat.messages.grouping import counted
from eegplat.messages.problems import Problem

#: Leaving files out is offered if no more than this share of them cannot be read.
FEW_UNREADABLE = 0.25
SKIP = {"skip_unreadable": "true"}
_MICROVOLTS = {"uV": 1.0, "mV": 1e3, "V": 1e6, "nV": 1e-3}
# The SD of a second of signal, in microvolts: of a cohort's median recording, and of any that is accepted.
_TYPICAL = (0.5, 500.0)
_POSSIBLE = (0.1, 5000.0)
# An amplifier's raw counts often vary by 500 to 3,000, which as nanovolts would be barely possible.
_LEAST_IN_NANOVOLTS = 3.0


def reading_problems(
    entries: Sequence[Entry], reasons: Mapping[str, Problem], readable: int, without_unit: Sequence[float]
) -> list[Problem]:
    """Give each recording that cannot be read a problem. Those of one kind all offer the same options.

    Args:
        entries: The cohort's recordings.
        reasons: Why each of the unreadable ones is so, by its id.
        readable: The number of recordings that were read.
        without_unit: The amplitudes of those among them that state no unit, and were taken for microvolts.
    """
    kinds: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        if entry.recording in reasons:
            kinds[reasons[entry.recording].code].append(entry)
    are_few = len(reasons) <= FEW_UNREADABLE * (len(reasons) + readable)
    problems = []
    for code, own in kinds.items():
        each = [reasons[entry.recording] for entry in own]
        if code == "implausible_amplitude":
            problems += _unit_problems(own, each, without_unit, are_few=are_few)
            continue
        remedy = _agreed([reason.options for reason in each])
        # A reason that names an option can be settled by it, and then no file need be lost.
        is_final = not remedy and are_few and "dataset." not in each[0]
        advice = " skip_unreadable=true leaves it out." if readable and not remedy else ""
        for entry, reason in zip(own, each, strict=True):
            text = _about_it(entry, reason)
            for key in remedy.keys() & reason.options.keys():
                text = text.replace(f"{key}={reason.options[key]}", f"{key}={remedy[key]}")
            problems.append(
                Problem(
                    f"{entry.recording} cannot be read. {text}{advice}",
                    about=entry.recording,
                    code=code,
                    fields=reason.fields,
                    remedy=SKIP if is_final else remedy,
                )
            )
    return problems


def _about_it(entry: Entry, reason: str) -> str:
    if entry.part or not entry.files:
        return reason
    return re.sub(f"^{re.escape(str(entry.files[0]))} (cannot be read: it )?", "It ", reason)


def _agreed(offers: Sequence[Mapping[str, str]]) -> dict[str, str]:
    """Choose the commonest value of each option, or the largest of a limit.

    A column counts as signal only if nearly every file says so, since in a few a motion sensor may vary as
    much as the EEG does.
    """
    remedy = {}
    for key in dict.fromkeys(key for offer in offers for key in offer):
        values = [offer[key] for offer in offers if key in offer]
        remedy[key] = Counter(values).most_common(1)[0][0]
        if key.startswith("dataset.max_"):
            remedy[key] = max(values, key=float)
        elif key == "dataset.columns":
            votes = Counter(column for value in values for column in value.strip("[]").split(","))
            sure = [
                column for column in remedy[key].strip("[]").split(",") if votes[column] > 0.8 * len(values)
            ]
            remedy[key] = f"[{','.join(sure)}]" if 2 * len(sure) > remedy[key].count(",") + 1 else remedy[key]
    return remedy


def _unit_problems(
    entries: Sequence[Entry], reasons: Sequence[Problem], without_unit: Sequence[float], *, are_few: bool
) -> list[Problem]:
    odd = [float(reason.fields["amplitude"]) for reason in reasons]
    others = [min(max(amplitude, _TYPICAL[0]), _TYPICAL[1]) for amplitude in without_unit]
    everyone = [*odd, *others]
    middle = median(others if len(others) > len(odd) else odd)
    fitting = [
        unit
        for unit, size in _MICROVOLTS.items()
        if (_LEAST_IN_NANOVOLTS if unit == "nV" else _TYPICAL[0]) <= middle * size <= _TYPICAL[1]
        and all(_POSSIBLE[0] <= amplitude * size <= _POSSIBLE[1] for amplitude in everyone)
    ]
    rest = (
        f" The {len(others)} other files without a unit vary by about {median(others):.3g}." if others else ""
    )
    remedy: Mapping[str, str]
    if fitting:
        advice = (
            f"dataset.unit={fitting[0]} fits the cohort. If the numbers are raw counts, say uncalibrated."
        )
        remedy = {"dataset.unit": fitting[0]}
    elif max(everyone) / min(everyone) < _TYPICAL[1] / _TYPICAL[0] / 10:
        advice = "No unit fits well, so they seem to be an amplifier's raw counts: dataset.unit=uncalibrated."
        remedy = {"dataset.unit": "uncalibrated"}
    elif are_few:
        names = counted([entry.recording for entry in entries], "files")
        advice = (
            f"No one unit fits all files. Convert {names}, or leave such files out with skip_unreadable=true."
        )
        remedy = SKIP
    else:
        advice = (
            "No one unit fits all files. Save them in one unit, or give up their amplitudes with "
            "dataset.unit=uncalibrated and the preprocessing step rescale."
        )
        remedy = {}
    return [
        Problem(
            f"{entry.recording} cannot be read. {_about_it(entry, reason).partition(' Set dataset.unit')[0]}"
            f"{rest} {advice}",
            about=entry.recording,
            code=reason.code,
            fields=reason.fields,
            remedy=remedy,
        )
        for entry, reason in zip(entries, reasons, strict=True)
    ]
