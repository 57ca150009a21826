"""The true sampling rate behind a header that rounds it."""

from decimal import Decimal

USUAL_RATES = (100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 1000, 1024, 2000, 2048)
#: A rate is taken for a whole number within this share of it, which is less than any clock's own error.
_FLOATING = 1e-5
#: However few digits a header has, they move a rate by no more than this: to a usual one, and to any other.
_TO_USUAL, _TO_WHOLE = 2e-3, 2e-4


def whole_rate(sfreq: float) -> float:
    """Remove what arithmetic or a 32-bit number has added to a whole rate, as in 3000.0003 Hz."""
    return float(round(sfreq)) if abs(round(sfreq) - sfreq) <= _FLOATING * sfreq else sfreq


def rate_from_duration(samples: float, duration: str, per_second: float = 1.0) -> float:
    """The rate of so many samples in a duration whose last digit may be rounded or cut off.

    85 samples in `0.332031` seconds are 256 Hz, and so is one sample in `3906` microseconds.

    Args:
        samples: Their number.
        duration: As the header spells it.
        per_second: How many of the duration's units make a second.
    """
    stated, digit = float(duration), 10.0 ** int(Decimal(duration).as_tuple().exponent)
    rate = samples * per_second / stated
    if not 1 <= rate < 1e9:
        return rate
    usual = min(USUAL_RATES, key=lambda usual: abs(usual - rate))
    for whole, share in ((round(rate), 1e-12), (usual, _TO_USUAL), (round(rate), _TO_WHOLE)):
        error = (samples * per_second / whole - stated) / digit
        if abs(whole - rate) <= share * rate and -0.501 < error < 0.999:
            return float(whole)
    return rate
