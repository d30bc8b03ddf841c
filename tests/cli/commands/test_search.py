from pathlib import Path

SEARCH = "search --family core --vertices 9 --precision exact --population 4 --out found"


def test_a_search_goes_on_and_its_game_gives_its_record(run):
    assert "after 2 generations" in run(f"{SEARCH} --generations 2").out
    code, out, _ = run(f"{SEARCH} --generations 5")
    (line,) = run("solve found/hardest.dot --start first --precision exact --json").lines
    assert code == 0
    assert f"The record is {line['stats']['pivots']} pivots after 5 generations" in out


def test_a_file_is_a_start_unless_it_is_another_kind_of_game(run):
    flags = "--precision exact --generations 2 --out"
    assert run(f"search weights.csv --discount 1/2 {flags} one").code == 0
    code, _, err = run(f"search weights.csv {flags} two")
    assert (code, "--discount gives" in err, "--mean-payoff" in err) == (2, True, False)
    code, _, err = run(f"search parity.pg {flags} two")
    assert (code, Path("two").exists()) == (2, False)
    assert "one discounted game" in err
