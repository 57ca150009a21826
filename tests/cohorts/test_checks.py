import pytest

import eegplat
from eegplat.cohorts.checks import label_problems, with_positive
from eegplat.cohorts.pooling import class_problems, pooled


def joined(first, second, prefix):
    return pooled({"dataset": first, "test_dataset": second}, ["", prefix])


def cohort(*classes, positive=None):
    return eegplat.Cohort([eegplat.Entry(name, name, name) for name in classes], positive)


@pytest.mark.parametrize(
    "classes",
    [
        ("ADHD", "TD"),
        ("1", "0"),
        ("high", "low"),
        ("MDD", "non-MDD"),
        ("OCD", "control"),
        ("autism", "neurotypical"),
        ("ADHD", "typical"),
        ("MDD", "normal controls"),
        ("Patient", "healthy_adults"),
    ],
)
def test_the_default_positive_class_is_not_the_controls_and_is_announced(classes, capsys):
    assert with_positive(cohort(*classes)).positive == classes[0]
    assert f"'{classes[0]}' as the positive class" in capsys.readouterr().err


def test_the_positive_class_must_exist_in_some_letter_case():
    assert with_positive(cohort("adhd", "td", positive="ADHD")).positive == "adhd"
    assert "Did you mean 'adhd'" in next(label_problems(cohort("adhd", "td", positive="add")))


def test_two_cohorts_classes_are_matched_by_name_and_never_by_guess():
    both = joined(cohort("adhd", "control"), cohort("Control", "ADHD"), "test/")
    assert [entry.label for entry in both.entries] == ["adhd", "control", "control", "adhd"]
    [problem] = class_problems({"dataset": cohort("adhd", "control"), "test_dataset": cohort("a", "b")})
    assert "test_dataset.positive" in problem
