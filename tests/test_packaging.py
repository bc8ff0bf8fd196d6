"""The files that describe the project agree with each other."""

import tomllib
from pathlib import Path

import yaml
from packaging.requirements import Requirement

import dsie_teach
from dsie_teach.locations import FOLDERS

ROOT = Path(__file__).parents[1]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
PROJECT = PYPROJECT["project"]


def test_conda_gets_the_same_requirements_as_pip():
    *conda, from_pip = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))["dependencies"]
    expected = [f"python{PROJECT['requires-python']}", *PROJECT["dependencies"], "pip"]
    *only_pip, project = from_pip["pip"]
    assert set(map(Requirement, conda + only_pip)) == set(map(Requirement, expected))
    assert project == "-e ."


def test_every_requirement_has_a_lower_bound_to_test():
    texts = sum(PROJECT["optional-dependencies"].values(), PROJECT["dependencies"])
    for requirement in map(Requirement, texts):
        if requirement.name != PROJECT["name"]:
            assert ">=" in {clause.operator for clause in requirement.specifier}, requirement


def test_the_package_reports_the_project_version():
    assert dsie_teach.__version__ == PROJECT["version"]


def test_the_wheel_bundles_the_folders_that_init_copies():
    sources = PYPROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["sources"]
    assert sources == {name: f"dsie_teach/bundled/{name}" for name in FOLDERS}
