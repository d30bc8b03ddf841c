"""Records files and counts with the jaxdpg that is on the path, for later releases to test.

    cd tests/stored/NEW-FOLDER && PYTHONPATH=THE-RELEASE python ../record.py

benchmark.json is the results.json of `python -m bench --only size precision large --sizes 8
--scale 0.0002`. What a release has recorded never changes.
A new format version gets a new folder.
"""

import json
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import jaxdpg

# Each of these lists the arguments of `random_games`. Games this small share one compiled shape,
# but for the large batch of equal games, which gets a program made for its out-degree.
MIXED = [
    [3, 5, 2, 0.5, 1],
    [3, 16, [1, 6], [0.5, 0.99], 2],
    [3, 40, 2, 0.999, 3],
    [3, 64, 4, 0.95, 4],
]
EQUAL = [[128, 64, 4, 0.95, 5]]
COLD = {"start": "random"}
RUNS = [
    (MIXED, {}),
    (MIXED, {"start": "first"}),
    (MIXED, {"start": "first", "noise": 0}),
    (MIXED, COLD),
    (MIXED, COLD | {"seed": 2**40 + 7}),
    (MIXED, COLD | {"max_steps": 25}),
    (MIXED, COLD | {"offset_factors": True}),
    (MIXED, COLD | {"phase_one": "dual"}),
    (MIXED, COLD | {"updates": "every-pivot"}),
    (MIXED, COLD | {"switch_rule": "best"}),
    (MIXED, COLD | {"switch_rule": "random"}),
    (MIXED, COLD | {"phase_one": "dual", "updates": "every-pivot", "switch_rule": "best"}),
    (MIXED, COLD | {"pivot_rule": "bland"}),
    (MIXED, COLD | {"pivot_rule": "steepest-edge"}),
    (MIXED, COLD | {"pivot_rule": "greatest-improvement"}),
    (MIXED, COLD | {"pivot_rule": "random-edge"}),
    (MIXED, COLD | {"method": "strategy"}),
    (MIXED, COLD | {"method": "strategy", "switch_rule": "best"}),
    (MIXED, COLD | {"method": "strategy", "switch_rule": "random"}),
    (MIXED, {"method": "strategy"}),
    (MIXED, {"method": "value"}),
    (EQUAL, {}),
    (EQUAL, COLD),
]

GAMES = {
    "weights.csv": "source,target,owner,weight\na,b,max,1\na,a,max,0\nb,a,min,2\nb,b,min,5\n",
    "parity.pg": "parity 2;\n0 2 0 0,1;\n1 1 1 1,0;\n2 3 1 0;\n",
    "dead-end.csv": "source,target,owner,weight,discount\na,b,max,1,0.5\n",
}
SOLVED = {
    "batch.jsonl": "batch.npz",
    "exact.jsonl": "batch.npz --exact",
    "discounted.jsonl": "dead-end.csv weights.csv --discount 9/10",
    "mean-payoff.jsonl": "weights.csv --mean-payoff",
    "parity.jsonl": "parity.pg",
}
SWEEP = "--family uniform,ladder --vertices 16 --method objective,strategy --games 8 --batch 4"


def batch():
    """Games with names and exact numbers, with some of them, and with none."""
    discounts = ["2/3", "1/3", "2/3"]
    paper = jaxdpg.Game.from_edges([0, 1], [0, 1, 1], [0, 1, 0], [1, 0, 0], discounts, ["a", "b"])
    weights = ["0.1", 0.1, Fraction(-1, 7), 10**20 + 1]
    names = ["Zürich", 'say "λ"', "=1+1"]
    odd = jaxdpg.Game.from_edges([1, 0, 1], [2, 0, 1, 0], [0, 1, 2, 0], weights, 0.75, names)
    return jaxdpg.stack([paper, odd, jaxdpg.random_games(1, 5, 2, seed=1)])


def smoothed():
    """Sweeps by their folders. Before format 3, perturbing changed the counts of the first."""
    maat = jaxdpg.random_games(1, 62, family="maat")[0]
    exactly = {"start": "first", "precision": "exact"}
    return {
        "rounded": {"games": [maat], "runs": 1, "perturbation": [0, 1e-300]} | exactly,
        "perturbed": {"games": batch(), "runs": 2, "perturbation": [0, 0.1]} | exactly,
    }


def counts(games, options):
    """The status and every field of `stats`, each as a list with one entry per game."""
    solutions = jaxdpg.solve([g for one in games for g in jaxdpg.random_games(*one)], **options)
    rows = [{"status": one.status, **vars(one.stats)} for one in solutions]
    return {name: [int(row[name]) for row in rows] for name in rows[0]}


def command(arguments):
    subprocess.run([sys.executable, "-m", "jaxdpg", *arguments.split()], check=False)


def main():
    jaxdpg.write(batch(), "batch.npz")
    for name, text in GAMES.items():
        Path(name).write_text(text)
    for name, arguments in SOLVED.items():
        command(f"solve {arguments} --out {name}")
    command(f"sweep {SWEEP} --out sweep")
    for name, settings in smoothed().items():
        jaxdpg.lab.sweep(out=name, **settings)
    with Path("counts.jsonl").open("w") as file:
        for games, options in RUNS:
            run = {"options": options, "games": games, "counts": counts(games, options)}
            print(json.dumps(run), file=file)


if __name__ == "__main__":
    main()
