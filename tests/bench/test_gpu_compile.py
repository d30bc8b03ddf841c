import pytest

from bench import gpu_compile
from jaxdpg.benchmark import headline, studies
from jaxdpg.solving.devices import local_devices

GPU = gpu_compile.H100(local_devices().members, lockstep=True)


def test_the_plan_is_that_of_a_full_gpu_beside_the_cpu():
    jobs = list(headline.jobs_of(gpu_compile.usual_plan_for(GPU)))
    assert max(main.games for main, _ in jobs) == 65536
    assert {(main.path, cpu.path) for main, cpu in jobs} == {("lockstep", "solve")}


def test_a_usual_study_whose_programs_it_would_miss_is_an_error(monkeypatch):
    monkeypatch.setattr(studies, "usual_studies", lambda _: ["headline", "size"])
    with pytest.raises(ValueError, match="the size study"):
        gpu_compile.usual_plan_for(GPU)
