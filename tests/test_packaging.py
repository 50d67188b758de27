import tomllib

from rig_support import ROOT


def test_every_package_is_listed_for_the_wheel():
    setuptools = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"][
        "setuptools"
    ]
    found = {
        ".".join(["thermorig", *path.parent.relative_to(ROOT).parts])
        for folder in setuptools["package-dir"].values()
        for path in (ROOT / folder).rglob("__init__.py")
    }
    assert found == set(setuptools["packages"])
