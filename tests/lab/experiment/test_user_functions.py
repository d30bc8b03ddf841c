import dataclasses
import functools
import types

from jaxdpg import StochasticGame
from jaxdpg.lab.experiment.user_functions import checksum_of, fingerprint
from tests.support.chance import forest_management
from tests.support.rules import own_zadeh


def test_a_fingerprint_follows_code_and_parameters():
    def noisy(size):
        return lambda c: size * c.random - c.reduced_cost

    def through(helper):
        return lambda c: helper(c)

    def rules():
        partials = [functools.partial(noisy, size=size) for size in (1, 2)]
        wrapped = [through(noisy(1)), through(noisy(2))]
        return [noisy(1), noisy(2), lambda c: c.random, lambda c: c.edge, *partials, *wrapped]

    assert len(set(map(fingerprint, rules()))) == len(rules())
    assert list(map(fingerprint, rules())) == list(map(fingerprint, rules()))


def test_a_fingerprint_follows_globals_and_attributes():
    settings = types.ModuleType("settings")
    settings.power = 1
    scope = {"SIZE": 1, "knobs": types.SimpleNamespace(bias=1), "settings": settings}
    rule = eval("lambda c: (lambda: SIZE * c.random**settings.power + knobs.bias)()", scope)
    found = [fingerprint(rule)]
    for place, name in (scope, "SIZE"), (vars(settings), "power"), (vars(scope["knobs"]), "bias"):
        place[name] = 2
        found.append(fingerprint(rule))
    assert len(set(found)) == 4


def test_a_fingerprint_follows_modules_base_classes_and_sets():
    def version(helper=1, method=1, member=1):
        package, inner = types.ModuleType("package"), types.ModuleType("package.inner")
        package.inner, inner.package = inner, package
        inner.helper = lambda c: helper * c
        base = type("Base", (), {"__call__": lambda self, c: method * c})
        scorer, chosen = type("Scorer", (base,), {})(), {member}
        return fingerprint(lambda c: scorer(package.inner.package.inner.helper(c)) in chosen)

    assert version() == version()
    assert len({version(), version(helper=2), version(method=2), version(member=2)}) == 4


def test_each_function_of_a_pivot_rule_is_in_its_fingerprint():
    changed = [dataclasses.replace(own_zadeh, **{name: len}) for name in vars(own_zadeh)]
    assert len(set(map(fingerprint, [own_zadeh, *changed]))) == 4


def test_a_process_has_the_checksum_that_folders_hold():
    assert checksum_of(StochasticGame.from_mdp(*forest_management(), 0.9)) == "1e8750dcab4bdf97"
