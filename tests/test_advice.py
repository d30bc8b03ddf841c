"""Advice names what its caller can do, and following it helps."""

import jax
import pytest

import jaxdpg
from jaxdpg import Status, lab
from jaxdpg.cli import main


def loop(weight, discount=0.9):
    return jaxdpg.Game.from_edges([True], [0], [0], [weight], discount)


def test_solve_does_not_advise_itself_or_float64():
    with pytest.warns(RuntimeWarning, match=r"; raise tolerance, or use solve_exact\.$"):
        assert jaxdpg.solve(tiny := loop(1e-320)).status == Status.UNCERTIFIED
    assert jaxdpg.solve(tiny, tolerance=0.01).status == Status.OPTIMAL
    assert jaxdpg.solve_exact(tiny).status == Status.OPTIMAL


def test_solve_one_is_advised_to_use_float64():
    def status():
        return Status(int(jaxdpg.solve_one(loop(0.1), method="strategy", tolerance=1e-12).status))

    assert "jax.enable_x64(True)" in status().message
    with jax.enable_x64(True):
        assert status() == Status.OPTIMAL


@pytest.mark.parametrize("form", [[], ["--json"]])
@pytest.mark.parametrize(
    ("game", "flags", "remedy"),
    [
        (loop(1e-320), "", "--exact"),
        (loop(1e-320), "", "--tolerance 0.01"),
        (loop(1e308), "", "--exact"),
        (jaxdpg.random_games(1, 16)[0], "--start first --max-steps 1", "--max-steps 999"),
    ],
)
def test_the_command_advises_its_own_flags(tmp_path, capsys, game, flags, remedy, form):
    jaxdpg.write(game, file := tmp_path / "game.csv")
    command = ["solve", str(file), *flags.split(), *form]
    assert main(command) == 1
    assert f" {remedy.split()[0]}" in capsys.readouterr().out
    assert main([*command, *remedy.split()]) == 0


@pytest.mark.parametrize("command", ["solve", "sweep"])
@pytest.mark.parametrize("method", ["strategy", "interior"])
def test_exact_counts_are_advised_only_for_a_method_that_has_them(
    tmp_path, capsys, command, method
):
    jaxdpg.write(loop(1e-320), file := tmp_path / "game.csv")
    main([command, str(file), "--method", method])
    assert "repair" in (out := capsys.readouterr().out)
    assert ("--precision exact" in out) == (method != "interior")


def test_an_exact_search_is_not_advised_to_be_exact():
    with pytest.raises(ValueError, match=r"raise the step limit$"):
        lab.search(family="core", vertices=9, precision="exact", max_steps=0)


@pytest.mark.parametrize("call", [lab.sweep, lab.search])
def test_a_misspelt_setting_is_matched_with_those_of_its_call(call):
    with pytest.raises(TypeError, match="did you mean vertices"):
        call(vertice=16)
