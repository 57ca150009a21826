"""Layouts that must be stated, and the options that are offered for them."""

from collections import Counter

import pytest

from eegplat import UserError
from eegplat_plugins.datasets.folder import Folder
from tests.plugins.datasets.trees import listing, offered, settled, tree
from tests.recordings import writers
from tests.recordings.notices import told

GROUPS = ("control", "adhd")


def people(root, rows):
    return writers.text(
        root / "people.csv", [["id", "group"], *([str(cell) for cell in row] for row in rows)]
    )


def test_a_pattern_gives_subjects_classes_and_covariates(tmp_path):
    tree(tmp_path, "north/HC07_open_31y.edf", "north/HC07_shut_31y.edf", "south/MDD8_open_40y.edf", "x.edf")
    cohort = Folder(tmp_path, pattern="{site}/{label}{subject}_{eyes}_{age}y.edf").cohort()
    assert listing(cohort) == [("07", "HC"), ("07", "HC"), ("8", "MDD")]
    assert cohort.entries[2].covariates == {"site": "south", "eyes": "open", "age": 40}
    assert (list(cohort.excluded), cohort.problems) == (["x.edf"], [])


@pytest.mark.parametrize(
    ("pattern", "message"),
    [("{label}/{subject}.bdf", "fits none of the files"), ("{label}/{subject}_{eyes}.edf", "in two ways")],
)
def test_a_pattern_must_fit_in_one_way(tmp_path, pattern, message):
    tree(tmp_path, "a/ann_lee_open.edf", "b/bo_li_open.edf")
    assert message in Folder(tmp_path, pattern=pattern).cohort().problems[0]


def test_ids_are_found_in_folders_though_the_names_hold_numbers_too(tmp_path):
    tree(tmp_path, *(f"{n}/{30 + n}/Block {take}.edf" for n in range(1, 7) for take in (1, 2, 3)))
    cohort, notices = told(
        Folder(tmp_path, people(tmp_path, ((n, GROUPS[n % 2]) for n in range(1, 7)))).cohort
    )
    assert listing(cohort) == [(str(n), GROUPS[n % 2]) for n in range(1, 7) for _ in range(3)]
    assert not cohort.problems and not notices


def test_two_readings_that_both_fit_are_a_problem(tmp_path):
    tree(tmp_path, *(f"{first}/{second}.edf" for first in range(1, 5) for second in range(1, 5)))
    table = people(tmp_path, ((n, GROUPS[n % 2]) for n in range(1, 5)))
    assert "fit the paths in two ways" in Folder(tmp_path, table).cohort().problems[0]
    assert listing(Folder(tmp_path, table, pattern="*/{subject}.edf").cohort())[1] == ("2", "control")


def test_a_table_that_numbers_each_class_anew_gets_an_offer(tmp_path):
    tree(tmp_path, *(f"{group}-p{n}.edf" for group in GROUPS for n in (1, 2, 3)))
    table = people(tmp_path, ((n, group) for group in GROUPS for n in (1, 2, 3)))
    offer, cohort = settled(tmp_path, labels=table)
    assert offer == {"pattern": "{label}-{subject}.edf", "ids_per_class": True}
    assert len({entry.subject for entry in cohort.entries}) == 6


def test_a_table_of_states_keeps_each_person_whole(tmp_path):
    tree(tmp_path, *(f"{state}/S{n}.edf" for state in ("pre", "post") for n in (1, 2)))
    table = people(tmp_path, ((f"S{n}", state) for state in ("pre", "post") for n in (1, 2)))
    offer, cohort = settled(tmp_path, labels=table)
    assert offer["labels_vary"] and listing(cohort) == [(s, a) for a in ("post", "pre") for s in ("S1", "S2")]


@pytest.mark.parametrize(
    "form",
    ["{n}/{group}/S{half}.edf", "{split}/{group}/S{n}.edf", "{split}/{group}_{n}.edf", "S{n}/{group}.edf"],
)
def test_first_folders_that_are_no_classes_are_not_scored(tmp_path, form):
    split = ["train"] * 4 + ["test"] * 2
    tree(tmp_path, *(form.format(n=n, half=n // 2, group=GROUPS[n % 2], split=split[n]) for n in range(6)))
    _, cohort = settled(tmp_path)
    assert Counter(label for _, label in set(listing(cohort))) == {"control": 3, "adhd": 3}


def test_a_split_alone_is_no_class(tmp_path):
    tree(tmp_path, "train/ann.edf", "train/bob.edf", "test/cy.edf")
    assert "each seems to be a split" in Folder(tmp_path).cohort().problems[0]
    assert not Folder(tmp_path, pattern="{label}/{subject}.edf").cohort().problems


def test_a_stray_file_hides_neither_a_leak_nor_its_remedy(tmp_path):
    names = [f"{GROUPS[n % 2]}/{n} ({take}).edf" for n in range(10) for take in (1, 2)]
    _, cohort = settled(tree(tmp_path, *names, "adhd/calibration.edf"))
    assert (len(set(listing(cohort))), list(cohort.excluded)) == (10, ["adhd/calibration.edf"])


def test_a_stray_file_may_be_a_persons_second(tmp_path):
    tree(tmp_path, *(f"{GROUPS[n % 2]}/S{n:02}.edf" for n in range(20)), "adhd/S07_again.edf")
    assert "would leak" in Folder(tmp_path).cohort().problems[0]


@pytest.mark.parametrize(
    "form", ["{group}/{n}/{site}.edf", "{site}/{group}_{n}.edf", "{group}/S{n}-{site}.edf"]
)
def test_the_files_of_channels_are_one_recording(tmp_path, form):
    sites = ("Cz", "F3", "O1")
    tree(
        tmp_path, *(form.format(group=g, n=n, site=site) for g in GROUPS for n in (1, 2, 3) for site in sites)
    )
    offer, cohort = settled(tmp_path)
    assert offer["ids_per_class"] and len(set(listing(cohort))) == 6
    assert [(entry.part, len(entry.files)) for entry in cohort.entries] == [("Cz/F3/O1", 3)] * 6


@pytest.fixture
def clinic(tmp_path):
    groups = ("hc", "mdd", "bd")
    tree(
        tmp_path, *(f"{groups[n % 3]}/S{n}_{20 + 10 * n}_{e}.edf" for n in range(6) for e in ("open", "shut"))
    )
    return lambda **options: Folder(
        tmp_path, pattern="{label}/{subject}_{age}_{eyes}.edf", **options
    ).cohort()


def test_classes_are_kept_or_merged(clinic):
    assert {label for _, label in listing(clinic(classes=("HC", "bd")))} == {"hc", "bd"}
    merged = clinic(classes={"ill": ("mdd", "bd"), "well": "hc"}, positive="ill")
    assert Counter(entry.label for entry in merged.entries) == {"ill": 8, "well": 4}
    assert not merged.label_problems and merged.positive == "ill"
    assert offered(clinic(positive="bd")) == {"classes": "[bd,hc]"}


def test_where_keeps_recordings_by_value_or_range(clinic):
    cohort = clinic(where={"eyes": "shut", "age": "30..50"})
    assert sorted(entry.subject for entry in cohort.entries) == ["S1", "S2", "S3"]
    assert len(cohort.excluded) == 9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"classes": ("hc", "mmd")}, "Did you mean 'mdd'"),
        ({"classes": {"a": ("hc", "bd"), "b": "bd"}}, "both a and b"),
        ({"where": {"eye": "shut"}}, "Did you mean 'eyes'"),
        ({"where": {"eyes": "closed"}}, "Available: open, shut"),
    ],
)
def test_a_choice_that_fits_nothing_is_an_error(clinic, options, message):
    with pytest.raises(UserError, match=message):
        clinic(**options)


@pytest.mark.parametrize("form", ["S{n}.edf", "S{n}/rest.edf"])
def test_a_label_table_in_the_folder_is_offered(tmp_path, form):
    tree(tmp_path, *(form.format(n=n) for n in range(6)))
    writers.text(tmp_path / "doses.csv", [["drug", "dose"], ["none", "low"]])
    table = people(tmp_path, ((f"S{n}", GROUPS[n % 2]) for n in range(6)))
    assert offered(Folder(tmp_path).cohort()) == {"labels": str(table)}


def test_a_log_beside_each_recording_is_no_class(tmp_path):
    tree(tmp_path, *(f"subject{n}/{name}" for n in range(6) for name in ("signal.edf", "answers.npy")))
    assert offered(Folder(tmp_path).cohort()) == {"pattern": "{subject}/*"}
