"""`help()` names everything that a user may look up."""

import dataclasses
import re

import pytest

import jaxdpg
from jaxdpg.kernels.rules.pivot import Candidates, ChosenPivot
from jaxdpg.options import CHOICES, Options
from jaxdpg.solution import Stats
from jaxdpg.solving.tracing import Step


def fields(*kinds):
    return {one.name for kind in kinds for one in dataclasses.fields(kind) if one.name[0] != "_"}


@pytest.mark.parametrize(
    ("subject", "names"),
    [
        (jaxdpg, {*jaxdpg.__all__, "lab"}),
        (jaxdpg.solve, fields(Options).union(*CHOICES.values())),
        (jaxdpg.Solution, fields(jaxdpg.Solution, Stats)),
        (jaxdpg.PivotRule, fields(Candidates, ChosenPivot)),
        (jaxdpg.trace, fields(Step)),
    ],
)
def test_a_docstring_lists_its_names(subject, names):
    assert names <= set(re.findall(r"[\w-]+", subject.__doc__))
