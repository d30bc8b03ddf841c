import json

import numpy as np

import jaxdpg
from bench import studies
from bench.__main__ import main
from bench.workload import Workload


def test_a_tiny_run_writes_checked_figures_and_a_plot(tmp_path, capsys, monkeypatch):
    # The other methods would only add to the compiling.
    kept = (studies.DEFAULT, studies.COLD_PRIMAL)
    monkeypatch.setattr(studies, "OPTIONS", {name: studies.OPTIONS[name] for name in kept})
    arguments = ["--only", "size", "--sizes", "8", "--scale", "0.0002", "--out", str(tmp_path)]
    assert main(arguments) == 0

    text = (tmp_path / "results.json").read_text()
    rows = json.loads(text)["studies"]["size"]
    assert len(rows) == len(kept) + 2
    assert all(row["seconds"] > 0 and row["wrong"] == 0 for row in rows)
    assert rows[1]["phase_one_pivots"] > rows[0]["phase_one_pivots"]
    assert str(tmp_path) not in text
    assert (tmp_path / "speed.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "results.md").read_text() in capsys.readouterr().out


def test_wrong_answers_are_counted():
    workload = Workload("mixed", [jaxdpg.random_games(1, size)[0] for size in (4, 9, 6)])
    answers = [jaxdpg.reference.solve(game).values.copy() for game in workload.games]
    assert workload.count_wrong(answers) == 0
    answers[0][-1] += 1e-6
    answers[2][0] = np.nan
    assert workload.count_wrong(answers) == 2
