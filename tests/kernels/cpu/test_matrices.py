import re

import pytest

import jaxdpg
from jaxdpg.kernels.run import Stage
from jaxdpg.solving import stages


@pytest.mark.parametrize("stage", [Stage.DUAL_PHASE, Stage.STEP], ids=lambda stage: stage.name)
def test_a_pivot_with_chance_updates_its_matrix_in_place(monkeypatch, stage):
    texts, advance = {}, stages.Passage.advance

    def watched(self, stage, work):
        texts[stage] = self.solver.program(stage, self.games)[0].as_text()
        return advance(self, stage, work)

    monkeypatch.setattr(stages.Passage, "advance", watched)
    games = jaxdpg.random_games(4, 12, family="stochastic")
    jaxdpg.solve(games, start="random", phase_one="dual")
    operations = re.findall(r"= f64\[64,64\]\S* ([\w-]+)\(", texts[stage])
    assert "fusion" in operations
    assert "copy" not in operations
