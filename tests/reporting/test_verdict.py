"""The conclusions that the verdict draws from a run's metrics and findings."""

import pytest

from eegplat.audit.finding import Finding
from eegplat.reporting.doubts import Scores, Weight, doubts_of
from eegplat.reporting.verdict import verdict


def scored(prefix, score, half=0.1, metric="balanced_accuracy"):
    return {
        f"{prefix}/{metric}": score,
        f"{prefix}/{metric}_low": score - half,
        f"{prefix}/{metric}_high": score + half,
    }


GOOD = scored("subject", 0.8) | {"subject/chance": 0.5, "subject/majority": 0.5, "n_subjects_tested": 60}


def test_a_sound_score_has_no_doubts_and_one_at_chance_shows_nothing():
    assert len(verdict(GOOD, False, False)) == 1
    assert (
        "does not show that the classes can be told apart"
        in verdict(GOOD | scored("subject", 0.55), False, False)[1]
    )


@pytest.mark.parametrize(
    ("p", "conclusion", "weight"),
    [
        (0.001, "cannot explain all of it", Weight.LIMITS),
        (0.4, "may come from it alone", Weight.OTHER_CAUSE),
        (None, "Too few people are alike", Weight.OTHER_CAUSE),
    ],
)
def test_a_confound_is_explained_and_gets_one_conclusion(p, conclusion, weight):
    matched = {"": 0.7, "_low": 0.6, "_high": 0.8, "_p": p} if p else {}
    metrics = {f"confound_matched{end}/mains_power": value for end, value in matched.items()}
    [doubt] = doubts_of(Scores(GOOD), False, [Finding("confound/mains_power", "", metrics, alarm=True)])
    assert "mains noise (50 or 60 Hz)" in doubt.text and "mains_power" not in doubt.text
    assert conclusion in doubt.text and doubt.weight == weight


@pytest.mark.parametrize(("within", "weight"), [(0.75, Weight.LIMITS), (0.52, Weight.OTHER_CAUSE)])
def test_a_site_alarm_is_judged_by_the_score_within_sites(within, weight):
    alarm = Finding(
        "site", "The site alone predicts the class (Balanced accuracy 0.80, p = 0.001). More.", alarm=True
    )
    [doubt] = doubts_of(Scores(GOOD | scored("within_site", within)), False, [alarm])
    assert doubt.weight == weight and f"p = 0.001). Within sites the model scores {within:.2f}" in doubt.text


@pytest.mark.parametrize(
    ("a_to_b", "b_to_a", "sentence"),
    [
        (0.5, 0.5, "The score holds at home and not elsewhere. Trained on a, the method scores 0.90"),
        (0.8, 0.5, "not in 1 of the 2 moves to another cohort. Trained on b"),
        (0.8, 0.7, "beats chance in every other cohort; the lowest score is 0.70"),
    ],
)
def test_it_says_when_a_score_holds_at_home_and_not_elsewhere(a_to_b, b_to_a, sentence):
    metrics = dict(GOOD)
    for pair, score in {"a/a": 0.9, "b/b": 0.8, "a/b": a_to_b, "b/a": b_to_a, "others/a": b_to_a}.items():
        metrics |= scored(f"transfer/{pair}", score)
    assert sentence in " ".join(verdict(metrics, False, False))


@pytest.mark.parametrize(
    ("gain", "conclusion"), [(0.2, "the EEG adds to"), (0.02, "does not show"), (-0.2, "worse")]
)
def test_the_gain_from_the_eeg_is_one_sentence_with_its_interval(gain, conclusion):
    metrics = GOOD | scored("predictors_only", 0.8 - gain) | scored("eeg_only", 0.6) | scored("added", gain)
    sentence = verdict(metrics, False, False)[1]
    assert f"{gain:+.2f} ({gain - 0.1:+.2f} to {gain + 0.1:+.2f})" in sentence and conclusion in sentence
    assert ("due to the covariates alone" in verdict(metrics, False, False)[-1]) == (gain < 0.1)


def test_a_diagnosis_cannot_pass_for_severity():
    metrics = scored("subject", 0.4, metric="r2") | {
        "subject/mae": 2.2,
        "dummy/mae": 2.7,
        "n_subjects_tested": 60,
    }
    metrics |= scored("within_class/patient", -0.05, metric="r2")
    score, doubt = verdict(metrics, False, False)
    assert "(MAE) is 2.2, against 2.7 for a dummy" in score and "predicting the diagnosis" in doubt


def test_many_unfamiliar_people_are_a_doubt_and_few_are_news():
    assert "far from what it learnt" in verdict(GOOD | {"unfamiliar_share": 0.9}, False, False)[1]
    assert not doubts_of(Scores(GOOD | {"unfamiliar_share": 0.05}), False)
    assert verdict(GOOD | {"unfamiliar_share": 0.05}, False, False)[1].startswith("5 % of the tested people")
