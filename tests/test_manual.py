"""The manual's commands, as they are written there."""

import re
import zipfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

import eegplat
from eegplat.configuration.composition import Composer, root_defaults
from tests.manual import PAGES, ROOT, all_blocks, blocks, commands, not_printed
from tests.simulated import simulated_signal, write_edf, write_lab


def jobs_of(words):
    overrides = [word for word in words[1:] if "=" in word]
    return Composer(overrides, "-m" in words).jobs()


def write_msu_archives(folder):
    """Simulated. They stand where the download would put them, so no host is asked."""
    folder.mkdir()
    for first, group in enumerate(("norm", "sch")):
        with zipfile.ZipFile(folder / f"{group}.zip", "w") as archive:
            for number in range(first, 10, 2):
                signal = np.random.default_rng(number).integers(-500, 500, 16 * 7680)
                archive.writestr(f"{number}.eea", "\n".join(map(str, signal.tolist())))


def test_the_readme(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "120")
    monkeypatch.setattr("pooch.retrieve", lambda *_, **__: pytest.fail("It tried to download."))
    write_msu_archives(tmp_path / "msu")
    files = write_lab(tmp_path / "recordings", classes=["."])
    rows = [f"{file.name},{file.stem},{['control', 'patient'][n % 2]}" for n, file in enumerate(files)]
    Path("labels.csv").write_text("\n".join(["file,subject,label", *rows]))
    write_edf(tmp_path / "new.edf", simulated_signal(21))
    (plugin, script), names = blocks("README.md", "python"), {}
    Path("my_features.py").write_text(plugin)
    said = defaultdict(str)
    for words in commands("README.md"):
        status, out, error = cli("", *words)
        said[words[0]] += out
        assert status == 0, (words, error)
    assert not_printed("README.md", said["run"]) == [] and "baseline on msu_schizophrenia" in said["run"]
    assert said["predict"].splitlines()[2].split()[:2] == ["new.edf", "patient"]
    assert "line_length logistic" in said["compare"] and Path("report.html").exists()
    exec(script, names)
    assert names["result"].score > 0.6


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_every_run_in_the_manual_has_valid_options(page, tmp_path, monkeypatch):
    """This is the quick check. tests/test_manual_pages.py runs them, also those that need a plugin."""
    monkeypatch.chdir(tmp_path)
    for block in all_blocks(page):
        block.write()
    if Path("recipes").is_dir():
        monkeypatch.setenv("EEGPLAT_RECIPES", "recipes")
    for words in commands(page, refused=False):
        if words[0] in ("run", "inspect") and not {"--plugin", "--recipes"} & set(words):
            assert all(job.settings().config for job in jobs_of(words)[::25]), words


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [words for words in commands("docs/methods.md") if "dataset=dasps" in words],
    ids=lambda words: " ".join(words)[:80],
)
def test_each_comparison_on_dasps_runs_with_every_value(words, store, real_data, tmp_path):
    (tmp_path / "dasps").symlink_to(real_data / "dasps")
    seen = set()
    for job in jobs_of(words):
        if not seen.issuperset(job.typed):
            seen.update(job.typed)
            assert 0 <= eegplat.run(job.typed).score <= 1


def test_the_commands_are_found():
    assert sum(words[0] == "run" for page in PAGES for words in commands(page)) > 25


def test_every_page_is_in_the_site():
    navigation = (ROOT / "mkdocs.yml").read_text("utf-8")
    pages = [page.relative_to(ROOT / "docs").as_posix() for page in PAGES if ROOT / "docs" in page.parents]
    assert [page for page in pages if f" {page}\n" not in navigation] == []


def test_links_lead_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles], (
                    page.name,
                    anchor,
                )


def test_the_reference_and_the_help_name_every_option(cli):
    reference, shown = (ROOT / "docs/options.md").read_text("utf-8"), cli("run --help").out
    for option in root_defaults().keys() - {"defaults", "hydra"}:
        assert f"`{option}" in reference and f" {option}" in shown
    assert "features.spectrum.relative=false" in shown and "protocol.folds=5" in shown
