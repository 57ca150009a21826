"""Small simulated tables of features, as files that `dataset=table` reads."""

import numpy as np
import pandas as pd

FEATURES = [f"power_{band}" for band in ("delta", "theta", "alpha", "beta", "gamma")]


def people(count=40, seed=0, effect=2.0, classes=("control", "patient"), **columns):
    """One row a person. Patients have more delta and theta, and alpha falls with age."""
    rng = np.random.default_rng(seed)
    ill, age = np.arange(count) % len(classes), rng.integers(18, 70, count)
    table = pd.DataFrame(rng.normal(size=(count, len(FEATURES))), columns=FEATURES)
    table[FEATURES[:2]] += effect * ill[:, None]
    table["power_alpha"] -= age / 5
    known = {"subject": [f"p{n:03}" for n in range(count)], "label": np.array(classes)[ill], "age": age}
    return pd.concat([pd.DataFrame(known | columns), table], axis=1)


def as_dataset(table, file):
    """Write the table, and give the options of a run on it."""
    table.to_csv(file, index=False)
    return {"dataset": "table", "dataset.path": file}


def as_cohort(table, file, **options):
    """Write the table, and give its entry for `cohorts`."""
    table.to_csv(file, index=False)
    return {"dataset": "table", "path": file, **options}
