"""Folders of empty files, which do for a listing, and following the options that a listing offers."""

from eegplat.messages.problems import remedy_of
from eegplat_plugins.datasets.folder import Folder


def tree(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()
    return root


def listing(cohort):
    return [(entry.subject, entry.label) for entry in cohort.entries]


def offered(cohort):
    """As the keyword arguments of the data set."""
    return {
        key.removeprefix("dataset."): {"true": True, "null": None}.get(value, value)
        for key, value in remedy_of([*cohort.problems, *cohort.label_problems]).items()
    }


def settled(path, **options):
    """What is offered for an unclear folder, and the cohort that it gives."""
    offer = offered(Folder(path, **options).cohort())
    cohort = Folder(path, **(options | offer)).cohort()
    assert offer and not cohort.problems and not cohort.label_problems, (offer, cohort.problems)
    return offer, cohort
