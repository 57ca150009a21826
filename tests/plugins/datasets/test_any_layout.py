"""One simulated cohort, written in random layouts: it is read as it is or refused, and never as another."""

import itertools
import random
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from eegplat import UserError
from eegplat.messages.notices import collecting
from eegplat_plugins.datasets.folder import Folder
from eegplat_plugins.datasets.table import Table
from tests.plugins.datasets.trees import tree
from tests.recordings import writers

SITES = ("Fp1", "Cz", "O2")
NAMES = [
    "ann",
    "bob",
    "cy",
    "di",
    "ed",
    "flo",
    "gus",
    "hal",
    "ida",
    "jo",
    "kit",
    "lu",
    "max",
    "ned",
    "oz",
    "pia",
]
CLASSES = [("control", "patient"), ("HC", "MDD"), ("healthy", "adhd"), ("mild", "severe"), ("A", "B")]
IDS = ["{}", "{:03}", "S{:02}", "sub-{:03}", "person{}", "p{}", "subject_{}", "K{:02}", "name"]
TAKES = ["{}", "{:02}", "Part {}", "run-{}", "rec{}", "s{}", "eyes", "date"]


@dataclass
class Written:
    """`truth` gives each recording's files its person and class. `told` are the options that state it all."""

    files: dict
    truth: set
    needed: dict
    told: dict


def random_layout(rng, root):
    classes, id_form, take_form = rng.choice(CLASSES), rng.choice(IDS), rng.choice(TAKES)
    size, takes = rng.randint(3, 8), 2 if take_form == "eyes" else rng.choice([1, 1, 2, 3, 6, 12])
    has_table, by_channel = rng.random() < 0.5, rng.random() < 0.2
    per_class = id_form != "name" and rng.random() < 0.25
    fields = [
        "subject",
        *["take"] * (takes > 1),
        *["channel"] * by_channel,
        *["number"] * (rng.random() < 0.25),
    ]
    fields += ["label"] * (per_class or not has_table or rng.random() < 0.3)
    rng.shuffle(fields)
    if "label" in fields and classes[0] in ("mild", "A"):
        # Nothing but its place can mark a class whose name says nothing.
        fields.sort(key=lambda name: name != "label")
    gaps = [
        rng.choice("//_-" if name != "label" or classes[0] not in ("mild", "A") else "/")
        for name in fields[1:]
    ]
    if fields[0] == "label" and classes[0] in ("mild", "A"):
        gaps[0] = "/"
    template = rng.choice(["", "data/", "x/x/"]) + "".join(
        f"{{{name}}}{gap}" for name, gap in zip(fields, [*gaps, ".txt"], strict=True)
    )
    first, offset = rng.choice([0, 1, 1, 101]), rng.choice([0, 2, 20])
    files, truth, rows = {}, set(), [["id", "group"]]
    for person in range(2 * size):
        label, number = classes[person % 2], first + (person // 2 if per_class else person)
        subject = NAMES[person] if id_form == "name" else id_form.format(number)
        rows.append([subject if id_form in ("name", "K{:02}") else str(number), label])
        own = set()
        for take in range(1, takes + 1):
            said = {"eyes": ["open", "closed"][take % 2], "date": f"2021-03-{take + person:02}"}.get(
                take_form, take_form.format(take)
            )
            values = {"subject": subject, "label": label, "take": said, "number": person + 1 + offset}
            paths = {
                template.format(channel=site, **values): site for site in (SITES if by_channel else [None])
            }
            files |= {path: (person, take, site) for path, site in paths.items()}
            own.add(frozenset(paths))
        truth.add((label, frozenset(own)))
    needed = {"labels": writers.text(root / "people.csv", rows)} if has_table else {}
    around = {"sub-{:03}": "sub-{subject}", "subject_{}": "subject_{subject}"}.get(id_form, "{subject}")
    take = {"run-{}": "run-{take}", "date": "2021-03-{take}"}.get(take_form, "{take}")
    pattern = template.replace("{subject}", around).replace("{take}", take)
    return Written(files, truth, needed, {"pattern": pattern, "ids_per_class": per_class})


def outcome(root, **options):
    """Each person's class and recordings, or None for a refusal."""
    try:
        with collecting():
            cohort = Folder(root, **options).cohort()
    except UserError:
        return None
    if cohort.problems or cohort.label_problems or not any(entry.label for entry in cohort.entries):
        return None
    people = defaultdict(set)
    for entry in cohort.entries:
        people[entry.subject, entry.label].add(
            frozenset(file.relative_to(root).as_posix() for file in entry.files)
        )
    assert len({subject for subject, _ in people}) == len(people)
    return {(label, frozenset(own)) for (_, label), own in people.items()}


def check_layouts(seeds, folder, monkeypatch):
    read = 0
    for seed in seeds:
        (home := folder / str(seed)).mkdir()
        written, root = random_layout(random.Random(seed), home), home / "eeg"
        found = [(root / name,) for name in sorted(written.files)]
        monkeypatch.setattr(
            "eegplat.find_recordings", lambda path, formats, found=found: (found, {}), raising=False
        )
        untold = outcome(root, **written.needed)
        assert untold in (None, written.truth), (seed, written.told, list(written.files)[:4])
        assert outcome(root, **written.needed, **written.told) == written.truth, (seed, written.told)
        read += untold is not None
    return read / len(seeds)


def test_a_layout_is_read_rightly_or_refused_and_can_always_be_told(tmp_path, monkeypatch):
    """The last seed has a few folders like `ann-healthy`, with many files in each."""
    assert check_layouts([*range(150), 1436], tmp_path, monkeypatch) > 0.2


@pytest.mark.slow
def test_many_more_layouts(tmp_path, monkeypatch):
    assert check_layouts(range(150, 3000), tmp_path, monkeypatch) > 0.2


def extra_columns(rng, noise, samples):
    steps = np.arange(samples)
    columns = {
        "": steps,
        "Sample Index": steps % 256,
        "timestamp": 1.6e9 + steps / 128,
        "Accel X": noise.normal(0, 0.1, samples),
        "ECG": noise.normal(0, 300, samples),
        "Battery": np.full(samples, 87),
        "Marker": (steps % 100 == 0) * 1,
        "spare": noise.normal(0, 20, samples),
        **{f"AUX{n}": noise.normal(0, 20, samples) for n in range(1, 6)},
    }
    return dict(rng.sample(sorted(columns.items()), rng.randint(0, 9)))


@pytest.mark.parametrize("seed", range(8))
def test_files_give_the_true_channels_whatever_columns_stand_beside_them(tmp_path, seed):
    rng, noise = random.Random(seed), np.random.default_rng(seed)
    written = random_layout(rng, tmp_path)
    root = tree(tmp_path / "eeg", *written.files)
    signals = defaultdict(lambda: dict(zip(SITES, noise.normal(0, 20, (3, 320)).round(2), strict=True)))
    for path, (person, take, site) in written.files.items():
        own = signals[person, take]
        columns = [(site, own[site])] if site else [*own.items(), *extra_columns(rng, noise, 320).items()]
        rng.shuffle(columns)
        pd.DataFrame(dict(columns)).to_csv(root / path, index=False, header=not site)
    options = {"sfreq": 128, "unit": "uV", **written.needed}
    assert outcome(root, **options) in (None, written.truth)
    assert outcome(root, **options, **written.told) == written.truth
    folder = Folder(root, **options, **written.told)
    for entry in rng.sample(folder.cohort().entries, 6):
        person, take, _ = written.files[entry.files[0].relative_to(root).as_posix()]
        recording = folder.load(entry)
        assert sorted(recording.channels) == sorted(SITES)
        np.testing.assert_allclose(recording.pick(SITES).data, list(signals[person, take].values()))


@pytest.mark.parametrize("seed", range(20))
def test_a_table_gives_the_true_features_whatever_columns_stand_beside_them(tmp_path, seed):
    rng, noise = random.Random(seed), np.random.default_rng(seed)
    form = rng.choice(["{band}.{site}", "{site}_{band}", "spectrum/{site}/{band}", "x{n}", "mean_{site}_{n}"])
    pairs = itertools.product(SITES, ("theta", "alpha", "beta"))
    names = [form.format(site=site, band=band, n=n) for n, (site, band) in enumerate(pairs)]
    person = np.repeat(np.arange(30), rng.choice([1, 3]))
    whole = [
        "IQ",
        "Education",
        "BDI-II",
        "PANSS_P3",
        "hamd17",
        "sex",
        "ZKPQ",
        "Punkte",
        "P4",
        "q1",
        "q2",
        "q3",
    ]
    extra = {name: noise.integers(0, 30, 30)[person] for name in whole}
    extra |= {
        name: noise.normal(40, 9, 30)[person] for name in ["Age", "age_at_eeg", "fluency z", "meanRT", "eTIV"]
    }
    extra |= {"No.": np.arange(len(person)), "clinic": np.array(["north", "south"])[person % 2]}
    columns = [
        ("subject", person),
        ("label", person % 2),
        *((name, noise.normal(size=len(person))) for name in names),
    ]
    columns += rng.sample(sorted(extra.items()), rng.randint(0, 8))
    rng.shuffle(columns)
    pd.DataFrame(dict(columns)).to_csv(tmp_path / "a.csv", index=False)
    assert sorted(Table(tmp_path / "a.csv").table()) == sorted(names)
