"""Imports point one way. The source is parsed, so imports inside functions count too."""

import ast
import graphlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

# A part of the package may import only itself and the parts after it.
LAYERS = [
    "__main__",
    "cli",
    "benchmark",
    "lab",
    "pipeline",
    "api",
    "formats",
    "reductions",
    "solving",
    "kernels",
    "exact",
    "reference",
    "games",
    "rules",
    "options",
    "solution",
    "runtime",
    "messages",
    "errors",
]


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


SOURCES = {
    module_name(path): path for top in ("jaxdpg", "bench") for path in (ROOT / top).rglob("*.py")
}


def imports_in(source):
    """The modules that some source code imports, anywhere in it."""
    found = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            # The package's version may be read from anywhere, and depends on nothing.
            names = {f"{node.module}.{alias.name}" for alias in node.names} - {"jaxdpg.__version__"}
            found |= {name if name in SOURCES else node.module for name in names}
    return found


IMPORTS = {module: imports_in(path.read_text("utf-8")) for module, path in SOURCES.items()}
IMPORTS["jaxdpg"] = set()  # It only offers the public names, and imports each on first use.


def within(module, package):
    return f"{module}.".startswith(f"{package}.")


def imports_between(importer, imported):
    return [
        f"{module} imports {other}"
        for module, others in IMPORTS.items()
        for other in others
        if within(module, importer) and within(other, imported)
    ]


def test_every_form_of_import_is_seen():
    source = """
import jax.numpy as jnp
from jaxdpg import api
def later():
    from jaxdpg.cli import main
    from jaxdpg.formats import csv
"""
    assert imports_in(source) == {"jax.numpy", "jaxdpg.api", "jaxdpg.cli", "jaxdpg.formats.csv"}


def test_every_part_has_a_layer():
    assert {name.split(".")[1] for name in SOURCES if name.startswith("jaxdpg.")} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    above = LAYERS[: LAYERS.index(layer)]
    assert not [up for one in above for up in imports_between(f"jaxdpg.{layer}", f"jaxdpg.{one}")]


def test_the_library_does_not_import_itself_through_its_public_names():
    # That would hide which layer a name comes from.
    users = [module for module, others in IMPORTS.items() if "jaxdpg" in others]
    assert not [name for name in users if within(name, "jaxdpg") and not within(name, "jaxdpg.cli")]


def test_no_modules_import_each_other_in_a_cycle():
    try:
        graphlib.TopologicalSorter(IMPORTS).prepare()
    except graphlib.CycleError as error:
        pytest.fail(" imports ".join(reversed(error.args[1])))


@pytest.mark.parametrize(
    ("importer", "imported"),
    [
        ("bench", "jaxdpg.cli"),
        ("jaxdpg", "bench"),
        ("jaxdpg.reference", "jax"),
        ("jaxdpg.reference", "chex"),
        ("jaxdpg.lab.experiment", "jaxdpg.lab.analysis"),
        ("jaxdpg.lab.experiment", "jaxdpg.lab.report"),
        ("jaxdpg.lab.analysis", "jaxdpg.lab.report"),
    ],
)
def test_forbidden_imports(importer, imported):
    assert any(within(module, importer) for module in IMPORTS)
    assert not imports_between(importer, imported)
