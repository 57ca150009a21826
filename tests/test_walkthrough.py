from pathlib import Path

import pytest

from eegplat.tracking.runs import find_run
from eegplat.tracking.store import Store
from tests.manual import ROOT, all_blocks, commands, not_printed

PAGE = "docs/walkthrough.md"


@pytest.mark.slow
def test_the_commands_run_and_print_what_the_page_shows(cli):
    for block in all_blocks(ROOT / PAGE):
        if block.file:
            Path(block.file).parent.mkdir(parents=True)
            Path(block.file).write_text(block.code)
        elif block.language == "python":
            assert "tests" not in block.code  # An installed eegplat has none.
            exec(block.code, {})
    answers = [cli("", *words) for words in commands(PAGE)]
    assert [answer.status for answer in answers] == [2] + [0] * 5, answers
    refused, inspected, audited, swept, *_ = (answer.out for answer in answers)
    assert refused.rstrip().endswith("dataset.unit=V protocol.folds=3")
    assert all(word in inspected for word in ("ECG, POL X1", "consent form.pdf", "anxiety has 3"))
    assert "Audit" in audited and "new people" in swept
    metrics = find_run(Store(), "latest").metrics
    assert (metrics["n_subjects"], metrics["n_windows"]) == (21, 21 * 4)
    assert Path("signals.html").exists() and Path("paper.html").exists()
    assert not_printed(PAGE, "".join(answer.out for answer in answers)) == [], answers[-2].out
