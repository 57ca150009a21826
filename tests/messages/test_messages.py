import ast
import json
import pickle
import random
import subprocess
from pathlib import Path

import numpy as np
import pytest

import eegplat
from eegplat import UserError
from eegplat.extraction.cache import Cache
from eegplat.messages.commands import command_line
from eegplat.messages.notices import Notice, collecting, in_full, notice, summarise
from eegplat.messages.problems import Problem, as_problem, explained, refuse, summarise_problems


def test_notices_of_a_kind_take_one_line_and_the_serious_come_first():
    sites = ["Fp1", "Cz", "O2", "A12"]
    notices = [
        Notice(f"Channel {sites[n % 4]} is flat for {n}.5 s", recording=f"s{n}.edf") for n in range(40)
    ]
    notices += [Notice("A sensor was left out", 2, f"s{n}.edf", "ECG") for n in range(5)]
    notices += [Notice("The rate follows the label", serious=True)]
    first, flat, sensor = summarise(notices)
    assert first == "The rate follows the label"
    assert "40 cases" in flat and "O2, 2.5 in s2.edf and 37 more" in flat
    assert sensor.endswith("(10 in all; ECG in 5 recordings: s0.edf, s1.edf, s2.edf and 2 more)")
    assert len(full := in_full(notices)) == 42 and "s4.edf" in full[-1]


def test_problems_of_a_kind_take_one_line_and_the_worst_come_first():
    rare = [f"Row {n} of t.csv has 'x {n}' under age." for n in range(2)]
    common = [Problem(f"{name} states no rate.", about=name) for name in ("a b", "c", "d e f", "g")]
    lines = summarise_problems([*rare, *common, "The layout is unclear."])
    assert lines[0] == "The layout is unclear." and len(lines) == 3
    assert "4 in all: a b, c, d e f and 1 more" in lines[1] and "'x 1'" in lines[2]


def test_a_refusal_gives_the_whole_command_also_from_another_process():
    problem = pickle.loads(
        pickle.dumps(Problem("Unclear.", remedy=["dataset.pattern={label}/P {subject}.edf"]))
    )
    with pytest.raises(UserError) as raised:
        refuse([problem], "test_dataset")
    text = explained(pickle.loads(pickle.dumps(raised.value)), ["run", "test_dataset.pattern=x", "seed=1"])
    assert text.splitlines()[-1] == "  eegplat run seed=1 test_dataset.pattern='{label}/P {subject}.edf'"


def test_a_shell_reads_a_command_back():
    words = ["a=b c", "p={x}/*.edf", "it's", "k='$HOME'", "l=[a,b]", "", "e=", "é=~", 'q="1"']
    line = command_line(["printf", "%s\\n", *words], windows=False)
    assert subprocess.run(["sh", "-c", line], capture_output=True, text=True).stdout.splitlines() == words


def test_windows_gets_double_quotes():
    line = command_line(["run", "p=C:\\lab\\a", "p=C:\\my lab\\", "l=[a,b]", "x={a}"], windows=True)
    assert line == 'run p=C:\\lab\\a "p=C:\\my lab\\\\" "l=[a,b]" "x={a}"'


def test_numpy_values_and_paths_become_ones_that_json_can_hold():
    with collecting() as said:
        notice("Dropped", np.int64(3), example=Path("s1.edf"), serious=np.True_)
    kept = json.loads(json.dumps(vars(said[0])))
    assert (kept["count"], kept["example"], kept["serious"]) == (3, "s1.edf", True)


def test_every_built_in_notice_and_problem_has_a_code():
    root = Path(__file__).parents[2]
    sources = [file for folder in ("eegplat", "plugins") for file in (root / folder).rglob("*.py")]
    calls = [
        (file, node)
        for file in sources
        if file.parent.name != "messages"
        for node in ast.walk(ast.parse(file.read_bytes()))
        if isinstance(node, ast.Call)
        and ast.unparse(node.func).removeprefix("eegplat.") in ("notice", "Problem")
    ]
    assert len(calls) > 150
    assert [(f.name, call.lineno) for f, call in calls if "code" not in [k.arg for k in call.keywords]] == []


def test_errors_that_are_raised_in_one_place_are_of_one_kind_whatever_their_words():
    def problem(place, text):
        try:
            if place == 1:
                raise UserError(text)
            raise UserError(text)
        except UserError as error:
            return as_problem(error)

    assert problem(1, "No rate.").code == problem(1, "Quite other words.").code != problem(2, "No rate.").code


def test_rewording_every_message_changes_no_grouping_and_no_offered_command(store, monkeypatch):
    from tests.simulated import simulated_signal, write_edf, write_lab

    files = write_lab(Path("lab"), 12)
    for file in files[:2]:
        write_edf(file, simulated_signal(1, sfreq=256), 256)
    write_edf(files[2], simulated_signal(2)[:3], channels=("F3", "F4", "O1"))
    for number in (3, 4):
        write_edf(files[number], simulated_signal(number) * [[1], [0], [1], [1]])
    for file in files[5:8]:
        file.write_bytes(b"damaged")
    for name in ("a.pdf", "b.pdf"):
        Path("lab", name).touch()

    def outline():
        found = eegplat.inspect("dataset=folder", "dataset.path=lab")
        Cache(store / "cache").clear()
        return found.command, {name: len(lines) for name, lines in found.in_brief.items()}, found.problems

    *before, texts = outline()
    assert "dataset.channels=common" in before[0] and "resample" in before[0] and before[1]["problems"] == 3

    def nonsense():
        return "".join(random.choices("abcdefgh ", k=30))

    new, init = Problem.__new__, Notice.__init__
    monkeypatch.setattr(Problem, "__new__", lambda cls, text, **more: new(cls, nonsense(), **more))
    monkeypatch.setattr(Notice, "__init__", lambda self, text, *a, **k: init(self, nonsense(), *a, **k))
    *after, other_texts = outline()
    assert after == before and not set(texts) & set(other_texts)


def test_a_notice_lists_the_fields_that_differ_and_ends_with_its_remedy():
    with collecting() as said:
        for name, text in {"F3": "It is flat.", "O1": "This one too."}.items():
            notice(text, code="flat", fields={"channel": name, "same": 1}, remedy={"dataset.unit": "uV"})
    assert summarise(said) == ["It is flat. (likewise for F3, O1). To settle it, add dataset.unit=uV"]
