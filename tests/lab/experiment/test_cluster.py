import contextlib
import importlib
import os
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import distributed
import pandas as pd
import psutil
import pytest

import jaxdpg
from jaxdpg import lab
from jaxdpg.lab.experiment import cluster as on_cluster
from jaxdpg.lab.experiment.plan import make_plan
from jaxdpg.lab.results import run
from tests.support.rules import own_zadeh
from tests.support.sweeps import as_if_from

MANUAL = (Path(__file__).parents[3] / "docs" / "lab.md").read_text("utf-8")
RECIPES = [block for block in re.findall("```sh\n(.*?)```", MANUAL, re.DOTALL) if "dask" in block]


@contextlib.contextmanager
def local_cluster(folder, workers, *flags):
    """A scheduler and worker processes on loopback. No nanny brings a killed one back."""
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    bare = {"n_workers": 0, "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(**bare, **loopback) as cluster:
        command = [sys.executable, "-m", "dask", "worker", cluster.scheduler_address, *flags]
        command += [f"--{name.replace('_', '-')}={value}" for name, value in loopback.items()]
        command += ["--nthreads=1", "--no-nanny", "--no-dashboard", f"--local-directory={folder}"]
        processes = [subprocess.Popen(command) for _ in range(workers)]
        try:
            if workers:
                cluster.wait_for_workers(workers, timeout=300)
            yield cluster
        finally:
            for process in processes:
                process.kill()
                process.wait()


@pytest.fixture
def cluster(tmp_path):
    with local_cluster(tmp_path, 2, "--memory-limit=0") as cluster:
        yield cluster


@pytest.fixture(scope="module")
def one_worker(tmp_path_factory):
    with (
        local_cluster(tmp_path_factory.mktemp("worker"), 1, "--memory-limit=0") as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_cluster_that_loses_a_worker_halfway_gives_the_same_rows(cluster, small, tmp_path):
    settings = small | {"games": 640}
    expected, finished = lab.sweep(**settings).rows(), []

    def kill_a_busy_worker_halfway(rows):
        finished.append(rows)
        if sum(finished) == 320:
            busiest = max(cluster.scheduler.workers.values(), key=lambda w: len(w.processing))
            psutil.Process(busiest.pid).kill()

    plan, folder = make_plan(**settings), tmp_path / "out"
    run(plan, folder, cluster.scheduler_address, kill_a_busy_worker_halfway)
    assert len(cluster.scheduler.workers) == 1
    pd.testing.assert_frame_equal(pd.read_parquet(folder), expected)

    rules = small | {"pivot_rule": ["zadeh", own_zadeh]}
    rows = lab.sweep(scheduler=cluster.scheduler_address, **rules).rows()
    pivots = rows.groupby("pivot_rule")["pivots"].sum()
    assert pivots["least_released"] == pivots["zadeh"] > 0

    def broken(candidates):
        return 0

    with pytest.raises(ValueError, match="one score for each basis edge"):
        lab.sweep(scheduler=cluster.scheduler_address, pivot_rule=broken, **small)


def test_the_missing_extra_is_named(monkeypatch, small):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "jaxdpg.lab.experiment.cluster", raising=False)
    with pytest.raises(ImportError, match=r"jaxdpg\[cluster\]"):
        lab.sweep(scheduler="unused", **small)


@pytest.mark.parametrize(
    ("edited", "rule", "cause"),
    [
        ("rule", "rule", "another version of rule"),
        ("helper", "<lambda>", "another version of <lambda>"),
        ("added", "added", "cannot load the sweep"),
    ],
)
def test_a_worker_that_imported_a_rule_before_its_edit_gives_no_rows(
    one_worker, small, tmp_path, monkeypatch, edited, rule, cause
):
    name, folder = f"rules_with_{edited}", str(tmp_path)
    path = tmp_path / f"{name}.py"
    path.write_text("def rule(c): return c.random\ndef helper(c): return c.random\n")
    one_worker.run(lambda: sys.path.append(folder) or (importlib.import_module(name) and None))
    path.write_text(path.read_text() + f"def {edited}(c): return -c.reduced_cost\n")
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module(name)
    rule = getattr(module, rule, lambda c: module.helper(c))
    out = tmp_path / "out"
    with pytest.raises(ValueError, match=f"{cause}.*restart them"):
        lab.sweep(scheduler=one_worker.scheduler.address, pivot_rule=rule, out=out, **small)
    assert lab.load(out).rows().empty


def test_a_rule_that_travels_as_code_keeps_its_fingerprint(one_worker):
    class Base:
        def score(self, candidates):
            return self.size * candidates.random

    class Rule(Base):
        size, bias = 2, frozenset("abc")

        def __call__(self, candidates):
            return self.score(candidates)

    pickled = on_cluster.cloudpickle.dumps(make_plan(pivot_rule=Rule()))
    assert one_worker.submit(lambda: on_cluster.received_plan(pickled).rows).result() == 1000


def test_a_worker_checks_its_version_before_it_loads_anything(one_worker):
    solve = on_cluster._for_workers_of("9.0.0")
    with pytest.raises(ValueError, match=f"has jaxdpg {jaxdpg.__version__}, but this is 9.0.0"):
        one_worker.submit(solve, b"not a plan", b"not a task").result()


@pytest.mark.filterwarnings("error:the sweep is waiting")
@pytest.mark.parametrize(
    ("workers", "cause"),
    [(0, "the scheduler has no workers"), (1, "paused 1 of 1 workers .* --memory-limit 0")],
)
def test_a_stall_is_explained(tmp_path, small, monkeypatch, workers, cause):
    monkeypatch.setattr(on_cluster, "_PATIENCE_SECONDS", 0)
    monkeypatch.setattr(on_cluster, "_LOOK_FOR_WORKERS_SECONDS", 0.1)
    with (
        local_cluster(tmp_path, workers, "--memory-limit=20MiB") as cluster,
        pytest.raises(UserWarning, match=cause),
    ):
        lab.sweep(scheduler=cluster.scheduler_address, **small)


@pytest.mark.parametrize("ahead", [-3600, 0, 3600])
@pytest.mark.parametrize(
    ("reports_until", "seconds", "causes"),
    [(600, 595, []), (700, 700, ["no batch has finished"]), (100, 200, ["no worker answers"])],
)
def test_busy_workers_are_a_stall_only_if_silent_or_very_slow_whatever_the_schedulers_clock(
    monkeypatch, recwarn, ahead, reports_until, seconds, causes
):
    def identity():
        busy = {"status": "running", "metrics": {"task_counts": {"executing": 1}}}
        busy["last_seen"] = ahead + min(now, reports_until)
        return {"workers": {"one": busy, "other": busy | {"status": "paused"}}}

    now = 0
    monkeypatch.setattr(on_cluster, "time", Mock(monotonic=lambda: now, time=lambda: now))
    watch = on_cluster._StallWatch(Mock(sync=lambda _: identity()))
    while (now := now + 5) <= seconds:
        watch.look(progressed=False)
    for cause, warning in zip(causes, recwarn, strict=True):
        assert cause in str(warning.message)


def test_every_recipe_lifts_the_memory_limit_and_keeps_http_private():
    assert len(RECIPES) == 2
    for recipe in RECIPES:
        assert re.search('^private=".*--dashboard-address 127.0.0.1:0', recipe, re.MULTILINE)
        assert (
            len(re.findall(r"dask (scheduler|worker .*--memory-limit 0).* \$private", recipe)) == 2
        )


@pytest.mark.skipif(sys.platform != "linux", reason="it needs bash and the list of open ports")
def test_the_recipe_for_one_machine_listens_on_loopback_only(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    servers = RECIPES[1].rpartition("done")[0].replace("8786", str(port)).replace("0 1 2 3", "0")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with subprocess.Popen(
        ["bash", "-c", f"{servers}done; wait"],
        env=os.environ | {"PATH": path, "DASK_TEMPORARY_DIRECTORY": str(tmp_path)},
        start_new_session=True,
    ) as shell:
        try:
            with distributed.Client(
                f"127.0.0.1:{port}", timeout=300, set_as_default=False
            ) as client:
                client.wait_for_workers(1, timeout=300)
                (worker,) = client.scheduler_info()["workers"].values()
            processes = psutil.Process(shell.pid).children(recursive=True)
            sockets = [one for process in processes for one in process.net_connections()]
        finally:
            os.killpg(shell.pid, signal.SIGKILL)
    assert not worker["memory_limit"]
    assert {one.laddr.ip for one in sockets if one.status == "LISTEN"} == {"127.0.0.1"}


def test_a_cluster_grows_a_sweep_of_games_in_memory_or_of_a_function(one_worker, tmp_path):
    def family(vertices, degree, discount, seed):
        return jaxdpg.random_games(1, vertices, degree, discount, seed)[0]

    games = jaxdpg.random_games(9, 16)
    for name, first, then in [
        ("memory", {"games": games[:5]}, {"games": games}),
        ("function", {"family": family, "vertices": 16, "games": 5}, {"games": 9}),
    ]:
        then = first | then | {"switch_rule": ["all", "best"]}
        lab.sweep(out=tmp_path / name, **first)
        as_if_from("0.0.1", tmp_path / name)
        grown = lab.sweep(out=tmp_path / name, scheduler=one_worker.scheduler.address, **then)
        pd.testing.assert_frame_equal(grown.rows(), lab.sweep(**then).rows())
        assert sorted(grown.times()["games"]) == [4, 9]  # Those that the worker solved.
