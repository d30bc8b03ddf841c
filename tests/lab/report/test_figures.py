import numpy as np
import pytest

import jaxdpg
from jaxdpg import lab

QUICKLY = {"vertices": 4, "games": 2, "precision": "exact"}  # It compiles nothing.


def legends(figure):
    return [text.get_text() for panel in figure.axes for text in panel.get_legend().get_texts()]


@pytest.mark.parametrize(
    "sizes",
    [[0, 1e-300], [0, 5e-324, 1e-300, 1e-100, 1e3], [1e-320, 1], [0.5, 0, 0.002], [0.02, 0.03]],
)
def test_every_perturbation_has_its_place_on_a_logarithmic_axis(sizes):
    results = lab.sweep(perturbation=sizes, perturbation_law=["uniform", "gaussian"], **QUICKLY)
    figure = results.figures()["perturbation"]
    figure.draw_without_rendering()
    (panel,) = figure.axes
    assert panel.get_xscale() == ("symlog" if 0 in sizes else "log")
    assert (panel.get_xticklabels()[0].get_text() == "0") == (0 in sizes)
    for law, points in zip(legends(figure), panel.containers, strict=True):
        table = results.where(perturbation_law=law).summary().sort_values("perturbation")
        drawn = points.lines[0].get_xydata()
        np.testing.assert_array_equal(drawn, table[["perturbation", "mean"]])
        across = (panel.transData - panel.transAxes).transform(drawn)[:, 0]
        assert (np.diff([0, *across, 1]) > 0.005).all()


def test_the_report_has_the_smoothed_curve(tmp_path):
    results = lab.sweep(perturbation=[0, 0.1], perturbation_scale="each", **QUICKLY)
    page = results.report(tmp_path / "report.html").read_text("utf-8")
    assert "<h2>Smoothed analysis</h2>" in page
    assert "perturbation scale = each, method" in page
    assert "--perturbation 0.0,0.1 --perturbation-law uniform" in page.replace("\\\n  ", "")
    assert "may have wrong counts" not in page


def test_more_values_than_colours_take_more_panels():
    discounts = [tenths / 10 for tenths in range(10)]
    figures = lab.sweep(discount=discounts, **QUICKLY).figures()
    assert legends(figures["tails"]) == list(map(str, discounts))
    bars = [one.get_text() for panel in figures["phases"].axes for one in panel.get_yticklabels()]
    assert bars == list(map(str, discounts))


def test_a_figure_says_what_it_leaves_out(monkeypatch):
    def easy_when_small(vertices, degree, discount, seed):
        return jaxdpg.random_games(1, vertices, 1 if vertices == 4 else degree, seed=seed)[0]

    monkeypatch.setattr("jaxdpg.lab.report.panels._MOST_VALUES", 2)
    settings = {"vertices": [4, 8, 12], "family": easy_when_small, "start": ["random", "warm"]}
    figures = lab.sweep(**QUICKLY | settings).figures()
    assert "only 2 of 3 values" in figures["tails"].axes[0].get_title("left")
    assert legends(figures["growth"])[0].replace("\n", " ").endswith("(mean 0 at n = 4)")
    assert figures["growth"].get_supxlabel().replace("\n", " ").endswith("start = warm.")
