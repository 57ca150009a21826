"""Sorting what a file marks into events, breaks and bad stretches."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from eegplat.errors import listed
from eegplat.messages.notices import notice
from eegplat.recordings.channels import channel_name
from eegplat.recordings.reading.options import ReadOptions
from eegplat.recordings.reading.source import Annotation, Source, bad_stretches, code_changes
from eegplat.recordings.text import heading

_EDGE = re.compile(
    r"(.+?)[\s_/:-]*(?:(start|begin|onset|\bon|_on)|(end|stop|offset|\boff|_off))", re.IGNORECASE
)
_ARTEFACT = re.compile(r"art[ie]fa[ck]t|\bartf\b|reject|exclu[ds]", re.IGNORECASE)
#: Two marks of one event, in a table and on a trigger line, differ by up to this many samples.
_ROUNDING = 2
#: A table of events may be corrected for a screen's delay of up to so many seconds.
_DELAY = 0.1


@dataclass(frozen=True)
class Marks:
    """
    events        (seconds, name), in order.
    breaks        Seconds at which the signal is not continuous.
    bad           The stretches to leave out of all channels.
    bad_channels  The positions of the channels that are marked bad for most of the time.
    """

    events: tuple[tuple[float, str], ...]
    breaks: list[float]
    bad: list[Annotation]
    bad_channels: set[int]


def marks_of(
    source: Source, eeg: Collection[int], kinds: Mapping[int, str], samples: int, options: ReadOptions
) -> Marks:
    """Gather a file's annotations and the codes of its trigger channels.

    Args:
        source: The opened file.
        eeg: The positions of the channels that are read, which have `samples` each.
        kinds: The kind of each other channel, by its position.
    """
    sfreq = source.channels[next(iter(eeg))].sfreq
    seconds = samples / sfreq
    notes = [*source.annotations, *_filled_in(source, kinds)]
    triggers = [note for i, kind in kinds.items() if kind == "stim" for note in _triggers(source, i)]
    if source.replaced is None:
        notes += _besides(triggers, notes, _ROUNDING / sfreq, by_name=True)
    elif lacking := _besides([*triggers, *source.replaced], notes, _DELAY):
        notice(
            "events.tsv replaces the file's own events, and lacks some of them",
            len(lacking),
            example=_names(lacking) or None,
            code="events_replaced",
        )
    events = [note for note in notes if not (note.is_cut or note.is_bad)]
    tell_outside([note for note in notes if not note.is_cut and not _is_within(note, seconds, sfreq)])
    events, notes = ([note for note in each if np.isfinite(note.onset)] for each in (events, notes))

    asked = [note for note in events if note.text in options.bad_events or _stem(note) in options.bad_events]
    if absent := set(options.bad_events) - {name for note in asked for name in (note.text, _stem(note))}:
        notice(
            "dataset.bad_events names marks that a file does not have",
            example=listed(sorted(absent)),
            code="no_such_marks",
        )
    tell_kept([note for note in _paired(events, seconds) if _ARTEFACT.search(note.text)], options, sfreq)
    bad, bad_channels = [], set()
    names = {channel_name(source.channels[i].name): i for i in eeg}
    for note in _paired([*(note for note in notes if note.is_bad), *asked], seconds):
        own = {names[name] for name in map(channel_name, note.channels) if name in names}
        if own and note.duration > seconds / 2:
            bad_channels |= own
        elif own or not note.channels:
            bad.append(note)
    return Marks(
        tuple(sorted({(float(note.onset), note.text) for note in events})),
        [note.onset for note in (*(note for note in notes if note.is_cut), *bad)],
        bad,
        bad_channels,
    )


def within(notes: Iterable[Annotation], samples: int, sfreq: float) -> list[Annotation]:
    """The annotations that start before the signal's end. A notice counts the others."""
    notes = list(notes)
    tell_outside([note for note in notes if not note.onset * sfreq <= samples + 1e-6 and not note.is_cut])
    return [note for note in notes if note.onset * sfreq <= samples + 1e-6]


def tell_outside(notes: Sequence[Annotation]) -> None:
    if notes:
        notice(
            "Some events have no place in the signal: they lie before it, after it or in a gap, or have no "
            "time that can be read",
            len(notes),
            example=_names(notes) or None,
            code="events_outside",
        )


def tell_kept(notes: Iterable[Annotation], options: ReadOptions, sfreq: float) -> None:
    """Name the stretches that may be artefacts, but are not marked as bad."""
    kept = [note for note in notes if note.duration > 1.5 / sfreq and note.text not in options.bad_events]
    if kept:
        names = sorted({*options.bad_events, *(note.text for note in kept)})
        remedy = {"dataset.bad_events": f"[{','.join(map(_quoted, names))}]"}
        notice(
            "Marked stretches that may be artefacts were kept, since their names do not start with BAD",
            len(kept),
            example=_names(kept) or None,
            code="stretches_kept",
            remedy=remedy,
        )


def _quoted(name: str) -> str:
    return name if re.fullmatch(r"\w+", name, re.ASCII) else "'" + name.replace("'", "\\'") + "'"


def _names(notes: Iterable[Annotation]) -> str:
    """Only short names are shown, since a clinical note may name a patient."""
    names = dict.fromkeys(note.text for note in notes if re.fullmatch(r"\S{1,24}( +\d+)?", note.text))
    return listed(names, 3)


def _is_within(note: Annotation, seconds: float, sfreq: float) -> bool:
    end = note.onset + (np.nan_to_num(note.duration) if note.is_bad else 0)
    return bool(end >= -1 / sfreq and note.onset <= seconds + 1 / sfreq)


def _stem(note: Annotation) -> str | None:
    return edge[1] if (edge := _EDGE.fullmatch(note.text)) else None


def _paired(notes: Sequence[Annotation], seconds: float) -> Iterator[Annotation]:
    """Join marks such as `BAD_start` and `BAD_end` into stretches. A start alone lasts to the signal's end.

    A name of which no end is marked anywhere, such as `BAD_onset`, is left as it is.
    """
    edges = {text: _EDGE.fullmatch(text) for text in {note.text for note in notes}}
    ended = {edge[1] for edge in edges.values() if edge and edge[3]}
    stems = {edge[1] for edge in edges.values() if edge and edge[2] and edge[1] in ended}
    started: dict[str, Annotation] = {}
    for note in sorted(notes, key=lambda note: note.onset):
        if not (edge := edges[note.text]) or edge[1] not in stems:
            yield note
        elif edge[2]:
            started.setdefault(edge[1], note._replace(text=edge[1]))
        elif start := started.pop(edge[1], None):
            yield start._replace(duration=note.onset - start.onset)
        else:
            yield note
    yield from (start._replace(duration=seconds - start.onset) for start in started.values())


def _besides(
    notes: Sequence[Annotation], others: Sequence[Annotation], tolerance: float, by_name: bool = False
) -> list[Annotation]:
    """The notes that none of the others marks at about the same time."""
    times: dict[str, list[float]] = {}
    for other in others:
        times.setdefault(other.text * by_name, []).append(other.onset)
    ordered = {name: np.sort(each) for name, each in times.items()}

    def is_marked(note: Annotation) -> bool:
        own = ordered.get(note.text * by_name, np.empty(0))
        return bool(np.diff(np.searchsorted(own, [note.onset - tolerance, note.onset + tolerance]))[0])

    return [note for note in notes if not is_marked(note)] if ordered else list(notes)


def _filled_in(source: Source, kinds: Mapping[int, str]) -> list[Annotation]:
    """Emotiv's headsets flag the samples that were lost and made up, in a channel of their own."""
    notes = []
    for i in kinds:
        if heading(source.channels[i].name) in ("interpolated", "eeginterpolated"):
            # Some other recorders keep a constant in that column.
            flagged = source.load([i])[0] > 0.5
            notes += bad_stretches(flagged, source.channels[i].sfreq) if not flagged.all() else []
    return notes


def _triggers(source: Source, at: int) -> list[Annotation]:
    """An event wherever a trigger channel takes a new code."""
    channel = source.channels[at]
    values = np.nan_to_num(source.load([at])[0], posinf=0, neginf=0)
    codes = np.round(values)
    # Stored in 16 bits of a wide range, a code is a little off. It then still has only one value.
    is_coded = np.allclose(values, codes, rtol=0, atol=0.05) or (
        np.allclose(values, codes, rtol=0, atol=0.3) and len(np.unique(values)) == len(np.unique(codes))
    )
    if not is_coded:
        if np.ptp(values):
            notice(
                "A trigger channel holds other values than whole numbers, so no events were read from it",
                example=channel.name,
                code="analogue_triggers",
            )
        return []
    # Emotiv's second line of markers counts by itself.
    prefix = "hardware/" if "hardware" in channel.name.lower() else ""
    return [note._replace(text=prefix + note.text) for note in code_changes(codes, channel.sfreq)]
