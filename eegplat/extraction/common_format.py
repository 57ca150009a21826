"""Bringing several cohorts to one format: the same channels, sampling rate and kind of amplitude."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from eegplat.errors import UserError, listed
from eegplat.extraction.feature_chain import Chain, SignalFormat
from eegplat.messages.notices import notice
from eegplat.messages.problems import Problem, as_problem
from eegplat.recordings.channels import channel_name
from eegplat.recordings.electrodes import check_same_cap

Formats = Mapping[str, SignalFormat]
#: The cohort that is only tested on. It takes the format of the training cohort.
TEST_COHORT = "test_dataset"


def matched(formats: Formats, chain: Chain) -> dict[str, SignalFormat]:
    """The format in which each cohort's recordings are used. Each keeps its mains frequency and montage.

    The channels are those that all cohorts have, in the first cohort's order. A pool takes the lowest rate,
    since a recording that was resampled upwards has an empty band that would give its cohort away.
    """
    first = next(iter(formats.values()))
    rates = tuple(dict.fromkeys(rate for own in formats.values() for rate in own.rates))
    if TEST_COHORT in formats:
        rates = first.rates
    elif len({chain.output_sfreq(rate) for rate in rates}) > 1:
        rates = (min(rates),)
    common = replace(first, channels=_shared_channels(formats), rates=rates)
    return {
        group: replace(common, line_freq=own.line_freq, montage=own.montage) for group, own in formats.items()
    }


def mismatches(formats: Formats, chain: Chain, allowed: bool) -> Iterator[Problem]:
    """What keeps the cohorts from being matched. All the problems offer the same list of steps.

    `allowed` says that the user has agreed to use whichever channels are shared.
    """
    shared, steps = _shared_channels(formats), [step.name for step in chain.preprocessing]
    kinds = {own.calibrated: [g for g in formats if formats[g].calibrated == own.calibrated]
             for own in formats.values()}  # fmt: skip
    mixed = len(kinds) > 1 and not chain.removes_scale
    too_few = bool(shared) and not allowed and _needs_consent(formats, shared, chain)
    steps = [*["channels"] * too_few, *steps, *["rescale"] * mixed]
    remedy = {"preprocessing": f"[{','.join(dict.fromkeys(steps))}]"}
    (first, reference), *others = formats.items()
    for group, own in others:
        try:
            check_same_cap(shared, reference.montage, own.montage, f"{first} and {group}")
        except UserError as error:
            yield as_problem(error)
    if not shared:
        each = ", and ".join(f"{group} has {listed(own.channels)}" for group, own in formats.items())
        yield Problem(
            f"The cohorts share no channel: {each}.",
            code="cohorts_share_no_channel",
            fields={"cohorts": list(formats)},
        )
    if too_few:
        each = ", ".join(f"{group} has {len(own.channels)}" for group, own in formats.items())
        yield Problem(
            f"The cohorts share only the channels {listed(shared, 32)} ({each}). "
            "The step `channels` uses just those.",
            code="cohorts_share_few_channels",
            fields={"channels": shared},
            remedy=remedy | {"preprocessing.channels.keep": f"[{','.join(map(_quoted, shared))}]"},
        )
    if mixed:
        yield Problem(
            f"The signals of {listed(kinds[False])} are uncalibrated and those of {listed(kinds[True])} are "
            "in microvolts, so their amplitudes cannot be compared. The step `rescale` divides each "
            "recording by its own amplitude.",
            code="cohorts_differ_in_calibration",
            fields={"uncalibrated": kinds[False], "calibrated": kinds[True]},
            remedy=remedy,
        )


def announce_changes(formats: Formats, common: SignalFormat) -> None:
    """Say which channels are left out, and which cohorts are resampled."""
    kept = set(map(channel_name, common.channels))
    everywhere = {channel_name(name) for own in formats.values() for name in own.channels}
    if dropped := sorted(everywhere - kept):
        notice(
            f"Only the {len(kept)} channels that the cohorts share are used, not {listed(dropped, 32)}. "
            f"They are {listed(common.channels, 32)}",
            code="channels_of_all_cohorts",
            fields={"used": common.channels, "dropped": dropped},
        )
    changed = {group: own.rates[0] for group, own in formats.items() if own.rates[0] not in common.rates}
    if changed and TEST_COHORT not in formats:
        each = listed(f"{group} from {rate:g} Hz" for group, rate in changed.items())
        notice(
            f"All cohorts are used at {common.rates[0]:g} Hz, their lowest rate. That resamples {each}",
            code="rate_of_all_cohorts",
            fields={"sfreq": f"{common.rates[0]:g}", "resampled": list(changed)},
        )


def _shared_channels(formats: Formats) -> tuple[str, ...]:
    """Channels match under any spelling of their site, such as T3 and T7."""
    first, *others = formats.values()
    sites = [set(map(channel_name, own.channels)) for own in others]
    return tuple(name for name in first.channels if all(channel_name(name) in own for own in sites))


def _needs_consent(formats: Formats, shared: Collection[str], chain: Chain) -> bool:
    """Whether even the smallest montage would lose half of the channels that preprocessing keeps of it."""
    fewest = min(len(chain.output_channels(own.channels)) for own in formats.values())
    return TEST_COHORT not in formats and 2 * len(chain.output_channels(tuple(shared))) <= fewest


def _quoted(channel: str) -> str:
    """As Hydra takes it inside a list."""
    return channel if channel.isascii() and channel.isidentifier() else repr(channel)
