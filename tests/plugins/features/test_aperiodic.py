import numpy as np
import pytest

from eegplat import UserError
from eegplat_plugins.features.aperiodic import Aperiodic
from tests.plugins.waves import first, noise, sine, windows, with_notices

SECONDS = 1000


def coloured(slope):
    """Noise of the density 10 f^slope above 1 Hz."""
    freqs = np.fft.rfftfreq(SECONDS * 128, 1 / 128)
    return np.fft.irfft(np.fft.rfft(noise(SECONDS * 128)) * np.sqrt(10 * 64 * np.maximum(freqs, 1) ** slope))


@pytest.mark.parametrize(("slope", "peak"), [(0, 8.0), (-1, 10.2), (-2, 11.7)])
def test_recovers_the_background_and_the_peak(slope, peak):
    values = first(Aperiodic(), coloured(slope) + 10 * sine(peak, SECONDS))
    assert [values[f"F3/{name}"] for name in ("slope", "offset", "alpha_frequency")] == pytest.approx(
        [slope, 1, peak], abs=0.03
    )


def test_the_height_is_in_decades_above_the_line():
    # The middle bin, 0.5 Hz wide, gets two thirds of the sine's power of 50; the background there is 1.
    height = first(Aperiodic(), coloured(-1) + 10 * sine(10, SECONDS))["F3/alpha_height"]
    assert height == pytest.approx(np.log10(1 + 50 * 2 / 3 / 0.5), abs=0.02)


def test_no_peak_is_nan():
    transform = np.fft.rfft(coloured(-1))
    transform[6 * SECONDS : 15 * SECONDS] *= 0.3
    values = first(Aperiodic(), np.fft.irfft(transform))
    assert np.isnan([values["F3/alpha_frequency"], values["F3/alpha_height"]]).all()


def test_mains_does_not_tilt_the_line():
    values = first(Aperiodic((2, 60)), coloured(-1) + 100 * sine(50, SECONDS), line_freq=50)
    assert values["F3/slope"] == pytest.approx(-1, abs=0.02)


def test_a_range_above_half_the_rate():
    slow = windows(noise(512), sfreq=64)
    columns, notices = with_notices(Aperiodic().compute, slow)
    assert "stops at 32 Hz" in notices
    assert columns["F3/slope"] == Aperiodic((2, 32)).compute(slow)["F3/slope"]
    with pytest.raises(UserError, match="ends at 45 Hz"):
        Aperiodic((2, 45)).compute(slow)


@pytest.mark.parametrize("fit_range", [(0, 40), (40, 2), (6, 15)])
def test_a_range_with_nothing_to_fit_is_refused(fit_range):
    with pytest.raises(UserError, match="fit_range"):
        Aperiodic(fit_range)
