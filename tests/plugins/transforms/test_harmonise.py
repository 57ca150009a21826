import numpy as np
import pandas as pd
import pytest
import skops.io

import eegplat
from eegplat_plugins.transforms.harmonise import Harmonise
from tests.plugins.learning import saved_and_loaded
from tests.plugins.transforms.people import as_windows, by_subject, metadata


def sites(sizes, names="abc", seed=0):
    rng = np.random.default_rng(seed)
    site = np.repeat(np.arange(len(sizes)), sizes)
    offsets, gains = rng.normal(5, 2, (len(sizes), 30)), rng.uniform(0.5, 3, (len(sizes), 30))
    means = offsets[site] + gains[site] * rng.normal(size=(len(site), 30))
    return means, metadata(len(site), site=np.array(list(names))[site])


def test_combat_on_windows_gives_neurocombats_values_for_the_subjects_means():
    from neuroCombat import neuroCombat

    means, about = sites([8, 25, 14])
    expected = neuroCombat(means.T, pd.DataFrame({"site": about["site"].map(ord)}), "site")["data"].T
    rows, each, subject = as_windows(means, about)
    found = Harmonise("site", "combat").build(0).fit(rows, each).transform(rows, each)
    np.testing.assert_allclose(by_subject(found, subject), expected, atol=1e-3)  # neuroCombat stops at 1e-4


def test_standardising_gives_each_sites_subjects_one_mean_and_sd():
    rows, each, subject = as_windows(*(cohort := sites([8, 25, 14])))
    found = Harmonise("site").build(0).fit(rows, each).transform(rows, each)
    groups = pd.DataFrame(by_subject(found, subject)).groupby(cohort[1]["site"])
    np.testing.assert_allclose(groups.mean(), np.tile(cohort[0].mean(axis=0), (3, 1)))
    np.testing.assert_allclose(np.ptp(groups.std(), axis=0), 0, atol=1e-12)


@pytest.mark.parametrize("method", ["standardise", "combat"])
def test_gaps_and_constant_features_spoil_nothing_else(method):
    means, about = sites([6, 6])
    means[:, 0], means[:6, 1], means[:6, 2], means[:, 3], means[7, 4] = 0.1, 7.3, np.nan, np.nan, np.nan
    found = Harmonise("site", method).build(0).fit(means, about).transform(means, about)
    np.testing.assert_array_equal(np.isnan(found), np.isnan(means))
    np.testing.assert_allclose(found[:, 0], 0.1)
    np.testing.assert_allclose(found[:6, 1], means[:, 1].mean())
    lone = Harmonise("site", method).build(0).fit(means[:, 5:6], about).transform(means[:, 5:6], about)
    assert lone[:6].mean() == pytest.approx(lone[6:].mean())


def test_an_unseen_site_is_refused_or_adapted_to_from_enough_of_its_people():
    (means, about), known = sites([12, 12, 12]), slice(24)
    with pytest.raises(eegplat.UserError, match=r"site c .* transform\.harmonise\.unseen=adapt"):
        Harmonise("site").build(0).fit(means[known], about[known]).transform(means, about)
    fitted = Harmonise("site", unseen="adapt").build(0).fit(means[known], about[known])
    fitted.transform(means[known], about[known])
    assert not hasattr(fitted, "adapted_")
    one = np.full(50, 30)
    with pytest.raises(eegplat.UserError, match=r"got 1\. .* never be done for one person"):
        fitted.transform(means[one], about.iloc[one])
    np.testing.assert_allclose(
        fitted.transform(means[24:], about[24:]).mean(axis=0), means[known].mean(axis=0)
    )
    assert fitted.adapted_ and fitted.sites_ == ["a", "b"]


def test_a_saved_one_holds_no_id_and_takes_a_numbered_site_as_text():
    means, about = sites([5, 5], names=[1.0, 2.0])
    fitted = (plugin := Harmonise("site", "combat")).build(0).fit(means, about)
    assert b"person" not in skops.io.dumps(fitted)
    found = saved_and_loaded(plugin, fitted).transform(means[-1:], metadata(1, site="2"))
    np.testing.assert_array_equal(found, fitted.transform(means, about)[-1:])


@pytest.mark.parametrize(
    ("by", "names", "message"),
    [
        ("cohort", "abc", "pools no cohorts"),
        ("clinic", "abc", "covariate clinic, which the cohort lacks. Its covariates are: site"),
        ("site", "abc", "a fold has 2 of site c"),
        ("site", [1, 2, np.nan], "missing for person0010, person0011"),
    ],
)
def test_what_cannot_be_harmonised_is_refused(by, names, message):
    with pytest.raises(eegplat.UserError, match=message):
        Harmonise(by).build(0).fit(*sites([5, 5, 2], names))
