import json
from typing import NamedTuple

import pytest

from jaxdpg.cli import main

FILES = {
    # The paper's second example.
    "paper.dot": """digraph {
        a [player=1]; b [player=0];
        a -> a [weight=1, discount="2/3"];
        b -> b [weight=0, discount="1/3"];
        b -> a [weight=0, discount="2/3"];
    }""",
    "weights.csv": "source,target,owner,weight\na,b,max,1\na,a,max,0\nb,a,min,2\nb,b,min,5\n",
    "parity.pg": "parity 2;\n0 2 0 0,1;\n1 1 1 1,0;\n2 3 1 0;\n",
    "dead-end.dot": "digraph { a [player=0]; d [player=1]; a -> d [weight=1, discount=0.5] }",
}


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def lines(self):
        return [json.loads(line, parse_constant=pytest.fail) for line in self.out.splitlines()]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs the command, in a folder that holds FILES."""
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)

    def run(command, *more):
        return Run(main([*command.split(), *map(str, more)]), *capsys.readouterr())

    return run
