import re
import shutil
from html import unescape

import matplotlib
import numpy as np
import pandas as pd
import pytest

import jaxdpg
from jaxdpg import lab
from jaxdpg.lab.folder import check_neighbour
from jaxdpg.lab.wording import as_text


@pytest.fixture(scope="module")
def sizes(small):
    return lab.sweep(**small | {"vertices": [12, 14, 16], "method": ["objective", "strategy"]})


def test_the_summary_agrees_with_pandas_however_rows_are_chunked(swept, monkeypatch):
    monkeypatch.setattr("jaxdpg.lab.results._CHUNK_ROWS", 1)
    summary = lab.load(swept).summary().set_index(["family", "switch_rule"])
    rows = pd.read_parquet(swept).query("method == 'objective'")
    for key, group in rows.groupby(["family", "switch_rule"]):
        pivots = group.set_index("index")["pivots"]
        expected = [48, pivots.mean(), np.sort(pivots)[23], pivots.max(), pivots.idxmax()]
        found = summary.loc[key, ["games", "mean", "median", "max", "hardest_index"]]
        assert found.tolist() == pytest.approx(expected)
    assert len(summary) == 4


def test_comparisons_are_game_by_game(swept):
    results = lab.load(swept).where(family="integer", switch_rule="all")
    rows = results.rows().set_index(["method", "index"])
    gap = rows.loc["objective", "linear_programs"] - rows.loc["strategy", "iterations"]
    (paired,) = results.compare("rounds", method="strategy").to_dict("records")
    assert paired["method"] == "objective"
    assert [paired[name] for name in ("difference", "fewer", "more")] == pytest.approx(
        [gap.mean(), (gap < 0).mean(), (gap > 0).mean()]
    )
    margin = paired["difference_high"] - paired["difference"]
    assert margin == pytest.approx(2.0117 * gap.sem(), rel=1e-4)


def test_the_exponent_is_the_slope_of_the_logarithms(sizes):
    means = sizes.where(method="objective").rows().groupby("vertices")["pivots"].mean()
    slope, _ = np.polyfit(np.log(means.index), np.log(means), 1)
    assert sizes.growth()["exponent"].tolist() == pytest.approx([slope])


def test_mistakes_are_named(sizes, tmp_path):
    with pytest.raises(ValueError, match="counter must be one of"):
        sizes.summary("pivot")
    with pytest.raises(TypeError, match="no column size"):
        sizes.where(size=3)
    with pytest.raises(ValueError, match="no configuration"):
        sizes.compare(pivot_rule="bland")
    with pytest.raises(ValueError, match="not a sweep"):
        lab.load(tmp_path)


def test_numbers_are_rounded_to_their_precision():
    table = pd.DataFrame(
        [{"mean": 1234.567, "mean_low": 1234.0, "mean_high": 1235.134, "fewer": 0.25}]
    ).assign(q99=7.0, q99_low=6.0, q99_high=np.nan)
    assert as_text(table).rows == [("1,234.6 ± 0.6", "25.0%", "7 [6, ?]")]


def test_figures_show_the_tables_numbers_and_leave_matplotlib_alone(sizes):
    before = dict.copy(matplotlib.rcParams)
    figures = sizes.figures()
    assert list(figures) == ["growth", "distributions", "tails", "phases", "rounds"]
    overview = sizes.overview().query("method == 'objective'")
    widths = [bar.get_width() for bar in figures["phases"].axes[0].patches]
    assert widths == pytest.approx([*overview["phase_one_pivots"], *overview["phase_two_pivots"]])
    assert figures["growth"].axes[0].lines[0].get_ydata().tolist() == overview["pivots"].tolist()
    assert figures["growth"]._repr_png_().startswith(b"\x89PNG")
    assert dict.copy(matplotlib.rcParams) == before


def test_the_report_stands_alone(sizes, tmp_path):
    sizes.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert (page.count("<img"), page.count("<table")) == (5, 4)
    assert set(re.findall(r'(?:src|href)="(\w+)', page)) == {"data"}
    assert "<script" not in page
    assert "jaxdpg sweep --family uniform --vertices 12,14,16" in page
    assert f"jaxdpg {jaxdpg.__version__}" in page


def test_the_report_says_what_is_missing(swept, tmp_path):
    folder = shutil.copytree(swept, tmp_path / "copy")
    for part in sorted(folder.glob("part-*"))[1:]:
        part.unlink()
    lab.load(folder).report(tmp_path / "report.html")
    assert "unfinished: it has 64 of 384 rows" in (tmp_path / "report.html").read_text("utf-8")


def test_file_names_stay_text_in_the_report(tmp_path):
    for name in ("a&b $x^$.dot", "plain.dot"):
        jaxdpg.write(jaxdpg.random_games(1, 16)[0], tmp_path / name)
    lab.sweep(files=tmp_path, games=3, max_steps=1).report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "a&b" not in page
    assert "a&b $x^$.dot" in unescape(page)
    assert "6 ended unsolved" in page


def test_where_takes_arrays_and_keeps_rows_that_ignore_offset_factors(swept):
    rows = lab.load(swept).where(offset_factors=True, vertices=np.array([16, 32])).rows()
    assert set(rows["method"]) == {"strategy"}


def test_a_report_does_not_harm_its_sweep_unnoticed(swept, recwarn):
    with pytest.raises(ValueError, match="part of the sweep"):
        lab.load(swept).report(swept / "_sweep.json")
    with pytest.raises(ValueError, match="HTML page"):
        lab.load(swept).report(swept.parent / "report.pdf")
    check_neighbour(swept, swept / "_report.html")
    assert not recwarn
    with pytest.warns(UserWarning, match="read_parquet will fail"):
        check_neighbour(swept, swept / "report.html")
