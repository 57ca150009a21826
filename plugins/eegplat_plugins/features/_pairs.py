"""Finding a pair of channels on a recording's cap."""

from collections.abc import Sequence

import eegplat


def pair_in(cap: eegplat.Electrodes, names: Sequence[str], by_name: bool) -> tuple[str, str] | None:
    """The two channels that a pair's names mean, or None if the cap lacks one.

    Args:
        cap: The recording's channels.
        names: Two channels, or two 10-05 sites.
        by_name: Whether the user chose them. Then C3 may be a numbered cap's own C3. In a recipe or a named
            set it is always the site, for which a numbered cap has its nearest electrode.
    """
    first, second = names
    if by_name and first in cap.channels and second in cap.channels:
        return first, second
    one, other = (
        name if name in cap.channels and not eegplat.channel_region(name) else cap.at(name) for name in names
    )
    if not one or not other or one == other:
        return None
    if (one, other) != (first, second):
        eegplat.notice(
            "A pair of 10-05 sites was measured at the nearest electrodes of the cap",
            example=f"{first}-{second} at {one}-{other}",
            code="pair_at_nearest_electrodes",
        )
    return one, other
