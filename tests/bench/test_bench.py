import json

import jaxdpg
from bench.__main__ import main
from jaxdpg.benchmark import studies


def test_a_tiny_run_writes_checked_figures_and_a_plot(tmp_path, capsys, monkeypatch):
    # The other methods would only add to the compiling.
    monkeypatch.setattr(studies, "SOLVERS", [studies.DEFAULT, studies.COLD_PRIMAL])
    (folder := tmp_path / "parity").mkdir()
    (folder / "game.pg").write_text("parity 2;\n0 2 0 0,1;\n1 1 1 1,0;\n2 3 1 0;\n")
    flags = f"--only size parity --sizes 8 --scale 0.0002 --parity {folder} --out {tmp_path}"
    assert main(flags.split()) == 0

    text = (tmp_path / "results.json").read_text()
    default, cold, yardstick, highs = rows = json.loads(text)["studies"]["size"]
    assert all(row["seconds"] > 0 and row["wrong"] == 0 for row in rows)
    assert cold["phase_one_pivots"] > default["phase_one_pivots"]
    assert (default["ratio"] > 0, cold["ratio"] > 0, highs["ratio"]) == (True, True, None)
    assert (yardstick["is_reference"], highs["is_reference"]) == (True, False)
    assert [row["vertices"] for row in json.loads(text)["studies"]["parity"]] == [3]
    assert str(tmp_path) not in text
    assert (tmp_path / "speed.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "results.md").read_text() in capsys.readouterr().out


def test_a_folder_of_other_games_is_refused_before_any_timing(tmp_path, capsys):
    jaxdpg.write(jaxdpg.random_games(1, 4)[0], tmp_path / "game.dot")
    assert main(["--parity", str(tmp_path)]) == 2
    assert capsys.readouterr() == (
        "",
        f"bench: {tmp_path} must hold parity games, and no other kind\n",
    )


def test_the_models_are_solved_by_both_sides(tmp_path):
    assert main(f"--only models --scale 0.0002 --out {tmp_path}".split()) == 0
    rows = json.loads((tmp_path / "results.json").read_text())["studies"]["models"]
    compared = [row for row in rows if row["is_reference"] or "jaxdpg" in row["solver"]]
    assert len(compared) == 12
    assert all(row["seconds"] > 0 and not (row["wrong"] or row["failure"]) for row in compared)


def test_exact_answers_and_files_are_checked_too(tmp_path):
    assert main(f"--only other --scale 0.0002 --out {tmp_path}".split()) == 0
    rows = json.loads((tmp_path / "results.json").read_text())["studies"]["other"]
    assert {"solve_exact", "read .npz"} < {row["solver"] for row in rows}
    assert all(row["seconds"] > 0 and row["wrong"] == 0 for row in rows)


def test_the_study_with_chance_checks_every_answer(tmp_path):
    assert main(f"--only chance --scale 0.0002 --out {tmp_path}".split()) == 0
    rows = json.loads((tmp_path / "results.json").read_text())["studies"]["chance"]
    assert all(row["seconds"] > 0 and row["wrong"] == 0 for row in rows)
    assert [row["solver"].split()[0] for row in rows if row["is_reference"]] == ["QuantEcon"] * 2
