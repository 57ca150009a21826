"""Applying what the user says of the paths, in `dataset.pattern`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from eegplat.errors import listed
from eegplat.problems import Problem
from eegplat.recordings.cohort import Cohort, Entry
from eegplat.recordings.labelling.channel_files import by_recording
from eegplat.recordings.labelling.label_columns import one_spelling
from eegplat.recordings.labelling.pattern import Fit, Pattern


def by_pattern(pattern: Pattern, entries: Sequence[Entry]) -> Cohort:
    """The entries that fit, with their fields. The files of a recording's channels become one entry."""
    found = pattern.fits([entry.recording for entry in entries])
    fits = {path: each[0] for path, each in found.items() if len(each) == 1}
    problems = [_ambiguous(path, each) for path, each in found.items() if each[1:]]
    if not any(found.values()):
        problems.append(
            Problem(
                f"dataset.pattern={pattern.text} fits none of the files, whose paths are such as "
                f"{listed(found, 3)}. It needs a part for each folder; * stands for any text in one, and ** "
                "for any number of folders."
            )
        )
    excluded = {path: "its path does not fit dataset.pattern" for path, each in found.items() if not each}
    values = {name: _values(name, fits) for name in pattern.fields}
    known = {entry.recording: entry for entry in entries}

    def described(path: str) -> Entry:
        fields = {name: values[name][value] for name, value in fits[path].fields.items()}
        fields.pop("channel", None)
        subject, label = str(fields.pop("subject", "")), str(fields.pop("label", "")) or None
        return replace(known[path], subject=subject, label=label, covariates=fields)

    if "channel" not in pattern.fields:
        return Cohort([described(path) for path in fits], excluded=excluded, problems=problems)
    joined = []
    for name, paths in by_recording(fits).items():
        each = [known[path].files for path in paths.values()]
        files = [*(own[0] for own in each), *dict.fromkeys(file for own in each for file in own[1:])]
        first = described(next(iter(paths.values())))
        joined.append(replace(first, recording=name, files=tuple(files), part="/".join(paths)))
    return Cohort(joined, excluded=excluded, problems=problems)


def _values(name: str, fits: Mapping[str, Fit]) -> Mapping[str, str | float]:
    """What each text of a field stands for: a number if all of a covariate's are, else one spelling."""
    texts = [fit.fields[name] for fit in fits.values()]
    if name == "subject":
        return {text: text.strip() for text in texts}
    if name not in ("label", "site") and all(text.replace(".", "", 1).isdecimal() for text in texts):
        return {text: float(text) for text in texts}
    return {text: spelling.strip() for text, spelling in one_spelling(texts).items()}


def _ambiguous(path: str, fits: Sequence[Fit]) -> Problem:
    ways = (" ".join(f"{name}='{value}'" for name, value in fit.fields.items()) for fit in fits[:2])
    return Problem(
        f"{path} fits dataset.pattern in two ways: {', or '.join(ways)}. Write more of the path out in it.",
        about=path,
        kind="ambiguous pattern",
    )
