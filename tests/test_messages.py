import json
import pickle
import subprocess
from pathlib import Path

import numpy as np
import pytest

from eegplat import UserError
from eegplat.notices import Notice, collecting, in_full, notice, summarise
from eegplat.problems import Problem, explained, refuse, summarise_problems
from eegplat.shell import command_line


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
