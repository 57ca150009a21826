"""What a notebook shows, and a whole session in a real Jupyter kernel."""

import json
from dataclasses import replace
from html.parser import HTMLParser

import pytest

import eegplat
from tests.simulated import SMALL
from tests.test_install import environment  # noqa: F401

FEATURE = """
class LineLength(eegplat.ChannelFeatures):
    def measure(self, windows):
        return {"length": np.abs(np.diff(windows.data)).mean(axis=-1)}
"""
SWEEP = """
jobs = eegplat.sweep(dataset=data, features=LineLength(), classifier=[SVC(), "lda"], study="mine", jobs=2)
print(json.dumps(jobs[["status", "score"]].to_dict("list")))
"""
CELLS = {
    "start": """
import json, pathlib
import eegplat, mne, numpy as np
from sklearn.svm import SVC
print(eegplat.__file__)
""",
    "load": """
files = sorted(pathlib.Path(LAB).glob("*/*.edf"))
raws = [mne.io.read_raw_edf(file, verbose=False) for file in files]
data = eegplat.from_recordings(raws, [f.parent.name for f in files], [f.stem for f in files], simulated=True)
eegplat.inspect(dataset=data)
""",
    "define": FEATURE,
    "sweep": SWEEP,
    "resume": SWEEP,
    "edit": FEATURE.replace("np.abs(np.diff(windows.data)).mean(axis=-1)", "windows.data.std(axis=-1)"),
    "sweep again": SWEEP,
    "compare": 'eegplat.compare(study="mine")',
    "run": "result = eegplat.run(dataset=data, features=LineLength())\nresult",
    "model": "result.model",
    "predict": "eegplat.predict(result.run_id, raws[0])",
    "plot": 'result.plot("roc")',
}


def cells_of(shown):
    texts, parser = [], HTMLParser()
    parser.handle_data = texts.append
    parser.feed(shown._repr_html_())
    return texts


def test_results_comparisons_inspections_and_models_show_as_tables(store):
    options = [*SMALL.split(), "features=hjorth", "protocol=subject_holdout"]
    result = eegplat.run(options, method="<b>mine")
    texts = cells_of(result)
    assert texts[texts.index("Balanced accuracy") + 1].startswith(f"{result.score:.3f}")
    assert texts[0].startswith("<b>mine on simulated") and "<b>" not in result._repr_html_()
    assert any("leak" in text.lower() for text in cells_of(replace(result, leaky=True)))
    assert {"control, patient", "hjorth (57 columns)", "128 Hz"} <= set(cells_of(result.model))
    assert any(result.run_id[:8] in text for text in cells_of(eegplat.compare()))
    assert {"patient", "5", "simulated010"} <= set(cells_of(eegplat.inspect(options)))
    figure = result.plot("roc")
    assert figure.axes[0].lines and figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.slow
def test_a_notebook_runs_in_a_real_kernel_from_the_wheel(environment, lab, store, tmp_path, monkeypatch):  # noqa: F811
    import nbformat
    from nbclient import NotebookClient

    (spec := tmp_path / "jupyter/kernels/wheel").mkdir(parents=True)
    start = [str(environment / "bin/python"), "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (spec / "kernel.json").write_text(
        json.dumps({"argv": start, "display_name": "wheel", "language": "python"})
    )
    for variable in ("JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(variable, str(tmp_path / "jupyter"))
    for variable in ("PYTHONPATH", "MPLBACKEND"):
        monkeypatch.delenv(variable, raising=False)
    sources = [code.replace("LAB", repr(str(lab[0].parents[1]))) for code in CELLS.values()]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    NotebookClient(notebook, kernel_name="wheel", timeout=900).execute()
    nbformat.write(notebook, tmp_path / "session.ipynb")
    outputs = dict(zip(CELLS, (cell.outputs for cell in notebook.cells), strict=True))

    def printed(cell):
        return "".join(output.text for output in outputs[cell] if output.get("name") == "stdout")

    assert printed("start").startswith(str(environment))
    first, resumed, edited = (json.loads(printed(cell)) for cell in ("sweep", "resume", "sweep again"))
    assert first["status"] == edited["status"] == ["finished"] * 2 and resumed["status"] == ["skipped"] * 2
    assert first["score"] == resumed["score"] != edited["score"]
    for cell in ("load", "compare", "run", "model", "predict"):
        assert "<table" in outputs[cell][-1].data["text/html"], cell
    assert ["image/png" in output.get("data", {}) for output in outputs["plot"]].count(True) == 1
