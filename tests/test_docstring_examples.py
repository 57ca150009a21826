"""The examples in the docstrings of the public interface are run, and must print what they show."""

import doctest
import inspect
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import eegplat
from eegplat.comparison.ranking import Comparison
from eegplat.comparison.result import TabulatedComparison
from eegplat.workflows.inspect import Inspection
from tests.simulated import SMALL, simulated_signal, write_edf, write_lab

THINGS = {name: getattr(eegplat, name) for name in eegplat.__all__ if name != "hookimpl"}
THINGS |= {kind.__name__: kind for kind in (Comparison, TabulatedComparison, Inspection)}
#: These start a server, or take many seconds.
SLOW = ("ui", "report", "rerun", "sweep")


@pytest.fixture(scope="module")
def lab(tmp_path_factory, _empty_store):
    """A folder with all that the examples name: files, a study `demo` and a registered model."""
    import mlflow
    import pybv

    folder = tmp_path_factory.mktemp("examples")
    store = shutil.copytree(_empty_store, folder / "store")
    write_lab(folder / "recordings")
    for name in ("a", "b", "patient"):
        write_edf(folder / f"{name}.edf", simulated_signal(21))
    signal = pd.DataFrame(simulated_signal(1, sfreq=256).T, columns=["Fp1", "Fp2", "O1", "O2"])
    signal.to_csv(folder / "S01.csv", index=False)
    data = signal.to_numpy().T / 1e6
    pybv.write_brainvision(
        data=data, sfreq=256, ch_names=list(signal), fname_base="S01", folder_out=folder / "clinic"
    )
    pd.DataFrame({"subject": ["S01", "S02"], "label": ["a", "b"]}).to_excel(
        folder / "labels.xlsx", index=False
    )
    pd.DataFrame({"ID": ["001", "002"], "Group": ["a", "b"]}).to_excel(folder / "people.xlsx", index=False)
    options = [*SMALL.split(), "preprocessing=[fir,channels]", "preprocessing.channels.keep=[F3,F4,O1,O2]"]
    eegplat.run(options, classifier="svm", store=store, study="demo")
    run = eegplat.run("dataset=folder", {"dataset.path": folder / "recordings"}, store=store, study="lab")
    eegplat.run(options, store=store, study="demo")
    latest = eegplat.rerun(run.run_id, store=store, permutations=3)
    client = mlflow.MlflowClient(f"sqlite:///{store}/mlflow.db")
    client.create_registered_model("screening")
    client.create_model_version("screening", client.get_run(latest.run_id).data.tags["model_uri"])
    return folder


class _Checker(doctest.OutputChecker):
    """An example need not show its output, but any output that it shows must be right."""

    def check_output(self, want, got, flags):
        return not want or super().check_output(want, got, flags)


def _names():
    import mne
    from pyriemann.estimation import Covariances
    from pyriemann.tangentspace import TangentSpace
    from sklearn import base, ensemble, feature_selection, linear_model, pipeline

    found = {
        n: v
        for module in (base, ensemble, feature_selection, linear_model, pipeline)
        for n, v in vars(module).items()
    }
    found |= {"Covariances": Covariances, "TangentSpace": TangentSpace, "dataclass": dataclass}
    return found | {"eegplat": eegplat, "mne": mne, "np": np, "pd": pd, "Path": Path, "__name__": __name__}


@pytest.mark.parametrize("name", [pytest.param(n, marks=[pytest.mark.slow] * (n in SLOW)) for n in THINGS])
def test_the_examples_run(name, lab, store, tmp_path):
    shutil.copytree(lab, tmp_path, dirs_exist_ok=True)
    thing = THINGS[name]
    members = [own for key, own in vars(thing).items() if key[0] != "_"] if inspect.isclass(thing) else []
    texts = [inspect.getdoc(own) or "" for own in (thing, *members) if not isinstance(own, str | int | tuple)]
    names, parser, said = _names(), doctest.DocTestParser(), []
    if inspect.isclass(thing) and name == "Model":
        names["model"] = eegplat.load_model("latest")
    test = parser.get_doctest("\n\n".join(texts), names, name, None, None)
    result = doctest.DocTestRunner(_Checker()).run(test, out=said.append)
    assert result.attempted and not result.failed, "".join(said)
