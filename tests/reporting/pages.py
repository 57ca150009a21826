"""Small runs to report on, and ways to read their reports."""

import html
import re

import numpy as np
import pandas as pd

from eegplat.output.tables import Table
from eegplat.registry.discovery import registry
from eegplat.reporting.figures.drawing import house_style
from eegplat.reporting.page import Text
from eegplat.reporting.run_report import RunReport
from eegplat.tracking.run_artifacts import RunArtifacts
from eegplat.tracking.runs import find_run
from eegplat.tracking.store import Store


def table(folder, columns, labels=("control", "patient"), subjects=12, vary=False, copies=0):
    """The options for a simulated feature table, in which only the first column tells the classes apart."""
    rng = np.random.default_rng(0)
    subject = np.repeat(np.arange(subjects), 4)
    code = (np.arange(len(subject)) if vary else subject) % len(labels)
    values = rng.normal(size=(len(subject), len(columns)))
    values[:, 0] += 6 * code
    values[8 : 8 + 4 * copies] = values[: 4 * copies]
    about = {"subject": [f"s{i}" for i in subject], "label": np.array(labels)[code], "site": subject // 6}
    file = folder / "table.csv"
    pd.DataFrame(values, columns=columns).assign(**about).to_csv(file, index=False)
    return {"dataset": "table", "dataset.path": file, "dataset.labels_vary": vary}


def words(file):
    text = re.sub(r"<[^>]*>", "", file.read_text("utf-8"))
    return html.unescape(text).replace("\u2068", "").replace("\u2069", "")


def names(file):
    return re.findall(r'data-name="(\w+)"', file.read_text("utf-8"))


def evidence_of(result):
    return RunArtifacts(find_run(Store(result.store), result.run_id))


def clinic(file, people=60, seed=0, slope=2.0, visits=1):
    """Write a simulated table in which theta at F3 rises with the diagnosis, and alpha at O1 with age."""
    rng, number = np.random.default_rng(seed), np.repeat(np.arange(people), visits)
    age, ill = rng.uniform(20, 70, people).round()[number], number % 2
    bands = {
        f"power/{place}/{band}": rng.normal(size=len(ill))
        for place in ("F3", "O1")
        for band in ("theta", "alpha")
    }
    bands["power/F3/theta"] += slope * ill
    bands["power/O1/alpha"] += age / 8
    about = {
        "subject": [f"p{seed}x{n:03}" for n in number],
        "label": np.where(ill, "patient", "control"),
        "age": age,
        "sex": np.where(number // 2 % 3, "F", "M"),
        "site": np.where(number < people - 12, "north", "south"),
    }
    if visits > 1:
        about |= {"visit": ["pre", "post"] * people, "recording": [f"r{n}" for n in range(len(ill))]}
    pd.DataFrame(about | bands).to_csv(file, index=False)
    return {"dataset": "table", "dataset.path": file}


def page_of(result, **options):
    """A run's report, with no figure rendered."""
    with house_style():
        return RunReport(evidence_of(result), registry(), **options).page()


def blocks(page, section, kind):
    return [
        block
        for own in page.sections
        if own.title == section
        for block in own.blocks
        if isinstance(block, kind)
    ]


def said(page, section):
    return " ".join(f"{text.label} {text.words}".strip() for text in blocks(page, section, Text))


def table_called(page, start):
    tables = (block for own in page.sections for block in own.blocks if isinstance(block, Table))
    return next(table for table in tables if table.caption.startswith(start))
