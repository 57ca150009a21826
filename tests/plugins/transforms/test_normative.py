import numpy as np
import pytest
import skops.io
import statsmodels.api as sm

import eegplat
from eegplat.messages.notices import collecting
from eegplat_plugins.transforms.normative import Normative
from tests.plugins.learning import saved_and_loaded
from tests.plugins.transforms.people import as_windows, by_subject, metadata


def cohort(controls, patients=0, columns=5, seed=0):
    """Every feature follows age and sex, and patients lie two SDs above the norm."""
    rng, count = np.random.default_rng(seed), controls + patients
    about = metadata(count, age=rng.uniform(8, 70, count), sex=np.resize(["F", "M"], count))
    ill = np.arange(count) >= controls
    expected = 100 + 0.3 * about["age"].to_numpy() + 4 * (about["sex"] == "M").to_numpy() + 2 * 3 * ill
    return expected[:, None] + 3 * rng.normal(size=(count, columns)), about, np.where(ill, "ill", "well")


def test_z_scores_are_statsmodels_prediction_errors_scaled_to_an_sd_of_one():
    means, about, labels = cohort(20, 10)
    rows, each, subject = as_windows(means, about)
    found = by_subject(Normative().build(0).fit_transform(rows, each, labels[subject], "well"), subject)
    design = sm.add_constant(np.column_stack([about["age"], about["sex"] == "M"]))
    fit = sm.OLS(means[:20, 0], design[:20]).fit()
    new = fit.get_prediction(design[20:])
    np.testing.assert_allclose(found[20:, 0], (means[20:, 0] - new.predicted) / new.se_obs * np.sqrt(15 / 17))
    np.testing.assert_allclose(
        found[:20, 0], fit.get_influence().resid_studentized_external * np.sqrt(14 / 16)
    )


def test_a_training_controls_rows_are_scored_as_if_she_were_new():
    """With visits at several ages, one of them as a patient, and with gaps."""
    means, about, labels = cohort(16, 4)
    rows, each, subject = as_windows(means, about)
    labels, rng = labels[subject], np.random.default_rng(0)
    each["age"] += rng.uniform(0, 3, len(each))
    labels[np.argmax(subject == 0)] = "ill"
    rows[(subject == 0) & (labels == "well"), 1] = rows[subject == 1, 2] = rows[::7, 3] = np.nan
    each.loc[subject == 2, "age"] = np.nan
    found = Normative(degree=2).build(0).fit_transform(rows, each, labels, "well")
    np.testing.assert_array_equal(np.isnan(found), np.isnan(rows))
    for own in (subject == code for code in range(4)):
        without = Normative(degree=2).build(0).fit(rows[~own], each[~own], labels[~own], "well")
        np.testing.assert_allclose(found[own], without.transform(rows[own], each[own]), atol=1e-8)


@pytest.mark.parametrize("controls", [10, 60])
def test_new_controls_have_a_mean_of_zero_and_an_sd_of_one(controls):
    fitted = Normative().build(0).fit(*cohort(controls, 10, columns=2000), "well")
    scores = fitted.transform(*cohort(200, columns=2000, seed=1)[:2])
    assert abs(scores.mean()) < 0.03 and abs(scores.std() - 1) < 0.03


def test_someone_whom_the_controls_do_not_match_is_told_of():
    means, about, labels = cohort(12, 4)
    fitted, plain = (
        Normative(names).build(0).fit(means, about, labels, "well") for names in (("age", "sex"), ())
    )
    strangers = metadata(3, age=[np.nan, 30, 200], sex=["F", "X", "M"])
    with collecting() as notices:
        found = fitted.transform(means[:3], strangers)
    assert {item.code for item in notices} == {"unmatched_to_controls", "beyond_the_controls"}
    np.testing.assert_allclose(found[:2], plain.transform(means[:2], strangers[:2]))


def test_a_saved_one_holds_no_id_and_takes_typed_covariates():
    means, about, labels = cohort(12, 12)
    about["sex"] = 1.0 + (about["sex"] == "M")
    fitted = (plugin := Normative(reference="ill")).build(0).fit(means, about, labels, "well")
    assert b"person" not in skops.io.dumps(fitted) and fitted.transform(means, about)[:12].mean() < -1
    typed = metadata(1, age=str(about["age"][0]), sex="1")
    found = saved_and_loaded(plugin, fitted).transform(means[:1], typed)
    np.testing.assert_allclose(found, fitted.transform(means, about)[:1])


@pytest.mark.parametrize(
    ("plugin", "controls", "negative", "message"),
    [
        (Normative(), 7, "well", "needs 8 training subjects of the class well with a known age and sex"),
        (Normative(), 20, None, "reference to one of: ill, well"),
        (Normative(reference="HC"), 20, "well", "no training subject is of the class HC"),
        (Normative(("iq",)), 20, "well", "covariate iq, which the cohort lacks"),
    ],
)
def test_what_gives_no_norm_is_refused(plugin, controls, negative, message):
    with pytest.raises(eegplat.UserError, match=message):
        plugin.build(0).fit(*cohort(controls, 5), negative)
