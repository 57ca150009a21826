from pathlib import Path

from eegplat.tracking.runs import find_run
from eegplat.tracking.store import Store
from tests.manual import blocks, commands, not_printed
from tests.messy_clinic import write_clinic

PAGE = "docs/walkthrough.md"


def test_the_commands_run_and_print_what_the_page_shows(cli):
    write_clinic(Path("clinic"))
    Path("recipes").mkdir()
    Path("recipes/clinic.yaml").write_text(*blocks(PAGE, "yaml"))
    answers = [cli("", *words) for words in commands(PAGE)]
    assert [answer.status for answer in answers] == [0] * 5, answers
    inspected, audited, swept, *_ = (answer.out for answer in answers)
    assert not_printed(PAGE, "".join(answer.out for answer in answers)) == []
    assert all(word in inspected for word in ("ECG, POL X1", "consent form.pdf", "anxiety has 3"))
    assert "Audit" in audited and "new people" in swept
    metrics = find_run(Store(), "latest").metrics
    assert (metrics["n_subjects"], metrics["n_windows"]) == (21, 21 * 4)
    assert Path("signals.html").exists() and Path("paper.html").exists()
