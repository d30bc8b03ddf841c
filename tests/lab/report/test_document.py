import ast
import base64
import csv
import dataclasses
import re
import shutil
from html import unescape

import matplotlib
import numpy as np
import pandas as pd
import pytest

import jaxdpg
from jaxdpg import lab
from jaxdpg.formats.text.cells import name_in
from jaxdpg.lab.experiment.plan import make_plan
from jaxdpg.lab.report.wording import as_text
from jaxdpg.lab.results import run
from jaxdpg.options import Options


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
    assert (page.count("<img"), page.count("<table")) == (5, 5)
    assert set(re.findall(r'(?:src|href)="(\w+)', page)) == {"data"}
    assert "<script" not in page
    assert "jaxdpg sweep --family uniform --vertices 12,14,16" in page
    assert f"jaxdpg {jaxdpg.__version__}" in page


def test_the_report_keeps_the_manuals_words_for_their_meanings(sizes, tmp_path):
    sizes.report(tmp_path / "report.html")
    text = re.sub("<[^>]*>", " ", (tmp_path / "report.html").read_text("utf-8"))
    assert "control" in text
    assert not re.findall("σ|baseline|pivots a game", text)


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


def test_narrowed_results_are_not_reported_as_unfinished(swept, tmp_path):
    lab.load(swept).where(family="uniform", switch_rule="all").report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "All 96 runs ended with a certificate" in page
    assert "unfinished" not in page


def test_the_names_of_rules_stay_text(small, tmp_path):
    names = ["_hidden", "=SUM(1)", "two\nlines()", "<b>$x^$", 'a,"b";=1']
    plan = make_plan(**small | {"vertices": [12, 16]}, pivot_rule=[named(name) for name in names])
    # The names matter here, and five rules would take long to compile.
    dantzig = Options(start="random")
    configurations = [one._replace(options=dantzig) for one in plan.configurations]
    results = run(dataclasses.replace(plan, configurations=configurations), None, None, id)

    for name in ("growth", "distributions", "tails"):
        legend = results.figures()[name].axes[-1].get_legend()
        shown = [text.get_text().partition(": k")[0] for text in legend.get_texts()]
        assert shown == [name.replace("\n", r"\x0a") for name in names]

    results.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<b>$" not in page
    for data in re.findall('text/csv;base64,([^"]*)', page):
        rows = csv.DictReader(base64.b64decode(data).decode().splitlines())
        cells = {row["pivot_rule"] for row in rows}
        assert all(cell.startswith("'") for cell in cells)
        assert set(map(name_in, cells)) >= set(names[1:])
    (call,) = ast.parse(unescape(re.search("<pre>(.*)</pre>", page, re.DOTALL)[1])).body
    assert ast.unparse(call.value.func) == "jaxdpg.lab.sweep"


def named(name):
    def rule(candidates):
        return -candidates.reduced_cost

    rule.__name__ = name
    return rule


@pytest.mark.parametrize(
    "settings",
    [
        {"vertices": [12, 14, 16], "method": ["objective", "strategy"]},
        {"vertices": [12, 15, 16], "games": 2},
        {"games": 1},
        {"start": "warm"},
    ],
)
def test_ticks_cover_the_data(small, settings):
    for figure in lab.sweep(**small | settings).figures().values():
        figure.draw_without_rendering()
        for panel in figure.axes:
            data = panel.dataLim
            for axis, (low, high) in (panel.xaxis, data.intervalx), (panel.yaxis, data.intervaly):
                if panel.containers and panel.patches and axis is panel.yaxis:
                    continue  # These are the names of bars.
                start, end = axis.get_view_interval()
                ticks = [tick for tick in axis.get_ticklocs() if start <= tick <= end]
                least = axis.get_minpos() if axis.get_scale() == "log" else max(low, 0)
                assert 0 <= ticks[0] <= least <= high <= ticks[-1]
                assert 2 <= len(ticks) <= 10


@pytest.mark.parametrize(("kind", "mark"), [("pdf", b"/Type3"), ("eps", b"/FontType 3")])
def test_saved_figures_have_no_fonts_of_type_3(sizes, tmp_path, kind, mark):
    drawing = lab.draw(jaxdpg.random_games(1, 4)[0])
    for figure in (sizes.figures()["growth"], drawing):
        figure.savefig(tmp_path / f"figure.{kind}")
        content = (tmp_path / f"figure.{kind}").read_bytes()
        assert b"DejaVuSans" in content
        assert mark not in content
    assert matplotlib.rcParams["pdf.fonttype"] == 3


def test_columns_of_zeros_are_only_in_the_csv(small, tmp_path):
    page = lab.sweep(**small, max_steps=20).report(tmp_path / "report.html").read_text("utf-8")
    assert {"unsolved", "max"} <= set(headings := re.findall("<th [^>]*>([^<]*)", page))
    assert not {"repaired", "restarted"} & set(headings)
    assert b"repaired,restarted" in base64.b64decode(re.search('csv;base64,([^"]*)', page)[1])


def test_a_report_shows_newton_steps_and_a_rules_value_iteration(small, tmp_path):
    results = lab.sweep(**small, method=["objective", "interior"], switch_rule="look-ahead")
    page = results.report(tmp_path / "report.html").read_text("utf-8")
    assert "Newton steps" in page
    assert "Value iteration within objective improvement" in page
    row = results.where(method="interior").rows().iloc[0]
    assert results.rerun(row).stats.iterations == row["iterations"] > 0
