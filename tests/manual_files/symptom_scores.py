"""Simulated people with a recording before and after treatment."""

import numpy as np

from tests.simulated import simulated_signal, write_edf


def write(folder):
    lines = ["file,subject,label,visit"]
    for number in range(12):
        subject, label = f"S{number + 1:02}", ["responder", "nonresponder"][number % 2]
        halves = np.split(simulated_signal(number, 16), 2, axis=1)
        for name, visit, signal in zip(("before", "after"), ("pre", "post"), halves, strict=True):
            file = write_edf(folder / "visits" / f"{subject}_{name}.edf", signal)
            lines.append(f"{file.name},{subject},{label},{visit}")
    (folder / "visits.csv").write_text("\n".join(lines))
