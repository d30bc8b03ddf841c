"""The table of methods, and how one of them is run."""

from jaxdpg.options import Options
from jaxdpg.reference import baselines, objective
from jaxdpg.reference.arithmetic import Arithmetic
from jaxdpg.reference.floats import interior
from jaxdpg.reference.run import OutOfSteps, Run, Watcher
from jaxdpg.reference.starts import choose_initial_strategies

METHODS = {
    "objective": objective.solve,
    "strategy": baselines.strategy_improvement,
    "value": baselines.value_iteration,
    "interior": interior.solve,
}


def run_method(arithmetic: Arithmetic, options: Options, watch: Watcher = lambda *_: None) -> Run:
    """In rationals, the run ends with a co-optimal strategy, unless it is out of steps."""
    run = Run(arithmetic, options, watch)
    run.strategy = choose_initial_strategies(run)
    try:
        METHODS[options.method](run)
    except OutOfSteps:
        run.is_out_of_steps = True
    return run
