"""A model that leaves its store."""

import json
import shlex
import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import eegplat
from tests.simulated import CHANNELS, SMALL, simulated_signal, write_edf
from tests.tracking.old_store import answer
from tests.tracking.test_store import RELEASED

IDS = [f"Q{n}zx" for n in range(13)]
#: A feature that reads a file, and a classifier that keeps what it is told to.
PLUGIN = """
from dataclasses import dataclass
from pathlib import Path
import numpy as np
from sklearn.dummy import DummyClassifier
import eegplat

@dataclass(frozen=True)
class Scaled(eegplat.ChannelFeatures):
    gain: Path | None = None

    def measure(self, windows):
        return {"sd": windows.data.std(axis=-1) * float(self.gain.read_text())}

class Hoarder(DummyClassifier):
    def fit(self, X, y, sample_weight=None, groups=None):
        self.memory_ = np.array(X)
        return super().fit(X, y, sample_weight)

@dataclass(frozen=True)
class Keeps(eegplat.Classifier):
    text: str = ""

    def build(self, seed):
        return Hoarder(constant=self.text or None)

@eegplat.hookimpl
def eegplat_features():
    return {"scaled": Scaled}

@eegplat.hookimpl
def eegplat_classifier():
    return {"keeps": Keeps}
"""


@pytest.fixture
def lab(store, tmp_path):
    """The options of a cohort whose config names its folder, its table and its subjects."""
    for number, name in enumerate(IDS):
        write_edf(tmp_path / "ward7" / f"{name}.edf", simulated_signal(number))
    rows = [(name, ["control", "patient"][n % 2], 20 + n, f"{name}'s") for n, name in enumerate(IDS)]
    pd.DataFrame(rows, columns=["subject", "label", "age", "bed"]).to_csv("who.csv", index=False)
    write_edf(tmp_path / "new.edf", simulated_signal(21))
    kept = {"bed": [f"{name}'s" for name in IDS[:-1]]}
    return {"dataset": "folder", "dataset.path": "ward7", "dataset.labels": "who.csv", "dataset.where": kept}


def everything_in(folder):
    files = [file for file in Path(folder).rglob("*") if file.is_file()]
    with zipfile.ZipFile(Path(folder, "model.skops")) as archive:
        packed = [archive.read(name) for name in archive.namelist()]
    return b"\n".join([*(file.read_bytes() for file in files), *packed]).replace(b"\0", b"").decode("latin-1")


def test_an_export_answers_without_its_store_and_holds_no_path_or_id(lab, cli, store, tmp_path):
    result = eegplat.run(lab, "regress=[age]", method=f"without {IDS[-1]}")
    expected = cli("predict latest new.edf --covariate age=30 --format csv").out
    status, output, error = cli("export latest --output shared/model")
    assert (status, error) == (0, "") and "MODEL_CARD.md" in output
    held = everything_in("shared/model")
    assert not [text for text in [*IDS, str(tmp_path), "who.csv", result.run_id] if text in held]
    for folder in (store, "ward7"):
        shutil.rmtree(folder)
    Path("shared/model").rename("moved")
    assert cli("predict moved new.edf --covariate age=30 --format csv").out == expected
    assert eegplat.load_model(Path("moved")).classes == ["control", "patient"] and not store.exists()
    card = Path("moved/MODEL_CARD.md").read_text()
    low, high = (result.metrics[f"subject/balanced_accuracy_{end}"] for end in ("low", "high"))
    assert f"| {result.score:.3f} | {low:.3f} to {high:.3f} |" in card
    assert "ward7 had 12 subjects (6 control, 6 patient)" in card and ", ".join(CHANNELS) in card
    assert "training rows" not in card and "no proof" in card
    needs = Path("moved/requirements.txt").read_text().splitlines()
    assert [line for line in needs if "eegplat" in line] == [f"# eegplat=={eegplat.__version__}"]
    assert "eegplat" not in Path("moved/conda.yaml").read_text()


def test_mlflow_loads_an_export_too(lab):
    import mlflow

    expected = eegplat.run(lab).model.predict("new.edf")["p_patient"][0]
    signal = pd.DataFrame(eegplat.read_recording("new.edf").data.T, columns=CHANNELS)
    model = mlflow.pyfunc.load_model(str(eegplat.export("latest", "model")))
    assert model.predict(signal, params={"sfreq": 128})["p_patient"][0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("learner", "holds_rows"),
    [
        ("classifier=knn", True),
        ("classifier=svm", True),
        *(
            pytest.param(learner, holds_rows, marks=pytest.mark.slow)
            for learner, holds_rows in [
                ("classifier=grnn", True),
                ("classifier=nnls", True),
                ("classifier=rbf_network", True),
                ("classifier=lda selector=pca", False),
                ("classifier=random_forest", False),
                ("target=age regressor=svr", True),
                ("target=age", False),
                ("transform=normative transform.normative.covariates=[age] dataset.subjects=40", False),
            ]
        ),
    ],
)
def test_training_rows_are_announced(cli, learner, holds_rows):
    eegplat.run(SMALL.split(), learner.split())
    error = cli("export latest --output model").err
    said = ["contains training rows" in text for text in (error, Path("model/MODEL_CARD.md").read_text())]
    assert said == [holds_rows] * 2


def test_a_plugins_file_travels_along_and_the_cards_command_works(lab, cli, tmp_path):
    Path("mine.py").write_text(PLUGIN)
    Path("gain.txt").write_text("2")
    options = "plugins=mine.py features=scaled features.scaled.gain=gain.txt classifier=keeps"
    expected = eegplat.run(lab, options.split()).model.predict("new.edf")
    error = cli("export latest --output model --plugin mine.py").err
    assert (
        "gain.txt" in error and "They are in Hoarder" in error and str(tmp_path) not in everything_in("model")
    )
    Path("gain.txt").unlink()
    command = Path("model/MODEL_CARD.md").read_text().splitlines()[-1]
    words = shlex.split(command.replace("FOLDER", "model").replace("FILE.", "new."))[1:]
    assert json.loads(cli("", *words, "--format", "json").out) == expected.to_dict("records")
    assert "does not exist any more" in cli("export latest --output model --plugin mine.py").err
    assert Path("model/files/scaled/gain_1.txt").read_text() == "2"
    eegplat.run(lab, plugins="mine.py", classifier="keeps", **{"classifier.text": IDS[0]})
    status, _, error = cli("export latest --output other --plugin mine.py")
    assert status == 2 and "subject ids in Hoarder.constant" in error and not Path("other").exists()


def test_a_pool_holds_no_cohorts_path(lab, tmp_path):
    Path("ward8").mkdir()
    for number, name in enumerate(IDS):
        write_edf(tmp_path / "ward8" / f"{name}.edf", simulated_signal(number + 26))
    wards = {name: {"dataset": "folder", "path": name, "labels": "who.csv"} for name in ("ward7", "ward8")}
    expected = eegplat.run(cohorts=wards).model.predict("new.edf")
    folder = eegplat.export("latest", "model")
    assert not [text for text in [*IDS, str(tmp_path)] if text in everything_in(folder)]
    assert "Balanced accuracy in ward8" in (folder / "MODEL_CARD.md").read_text()
    pd.testing.assert_frame_equal(eegplat.predict(folder, "new.edf"), expected)


@pytest.mark.parametrize("released", RELEASED, ids=lambda folder: folder.name)
def test_a_released_model_is_exported(released, tmp_path):
    store = shutil.copytree(released, tmp_path / "old")
    run, then = next(iter(json.loads((store / "expected.json").read_text()).items()))
    folder = eegplat.export(run, tmp_path / "model", store=store)
    assert answer(folder, None, tmp_path) == pytest.approx(then["p_patient"], abs=1e-6)


def test_no_other_files_are_written_over_and_a_wrong_folder_is_named(lab, cli):
    eegplat.run(lab)
    assert [cli("export latest --output model").status for _ in range(2)] == [0, 0]
    Path("model/notes.txt").write_text("mine")
    for output in ("model", "ward7", "who.csv"):
        assert cli("export latest --output", output).status == 2
    assert Path("model/notes.txt").exists() and not list(Path().glob(".model*"))
    assert "no folder with a model" in cli("predict ./ward7 new.edf").err
    Path("model/model.skops").unlink()
    assert "lacks its model.skops" in cli("predict model new.edf").err
