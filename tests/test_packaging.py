import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

from rig_support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
FOLDERS = PROJECT["tool"]["setuptools"]["package-dir"].values()
# pyvisa loads the first by name, and zoneinfo the second where the system has no zones.
LOADED_BY_OTHERS = {"pyvisa-py", "tzdata"}


def test_every_package_is_listed_for_the_wheel():
    found = {
        ".".join(["thermorig", *path.parent.relative_to(ROOT).parts])
        for folder in FOLDERS
        for path in (ROOT / folder).rglob("*.py")
    }
    assert found == set(PROJECT["tool"]["setuptools"]["packages"])


def test_the_dependencies_are_those_that_the_source_imports():
    modules = set()
    for path in (path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                modules.update(alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module.partition(".")[0])
    providers = packages_distributions()
    imported = {
        module: {name.lower().replace("_", "-") for name in providers[module]}
        for module in modules - sys.stdlib_module_names - {"thermorig"}
    }
    project = PROJECT["project"]
    required = [*project["dependencies"], *project["optional-dependencies"]["cluster"]]
    declared = {re.match(r"[\w-]+", line)[0].lower() for line in required}
    assert [module for module, names in imported.items() if not names & declared] == []
    assert declared - set().union(*imported.values()) <= LOADED_BY_OTHERS
