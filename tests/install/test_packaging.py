"""The wheel holds the whole package, and the lists of dependencies agree with each other."""

import email
import importlib.metadata
import re
import shutil
import tomllib
import zipfile

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import hemt_fenicsx
from support import ROOT, run_python

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
SOLVER_STACK = re.compile("fenics|dolfinx|petsc|slepc|mpi")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    source = tmp_path_factory.mktemp("source")  # a copy, since building litters
    shutil.copytree(ROOT / "hemt_fenicsx", source / "hemt_fenicsx")
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    run_python("-c", "from setuptools.build_meta import build_wheel; build_wheel('.')", cwd=source)
    with zipfile.ZipFile(next(source.glob("*.whl"))) as archive:
        yield archive


def dist_info(wheel, name):
    return wheel.read(f"hemt_fenicsx-{hemt_fenicsx.__version__}.dist-info/{name}").decode()


def pulled_in(requirements, extra=""):
    """Return the name of every package that pip would install for `requirements`."""
    names = set()
    pending = [(Requirement(line), extra) for line in requirements]
    while pending:
        requirement, wanted = pending.pop()
        name = canonicalize_name(requirement.name)
        marker = requirement.marker
        if name in names or (marker and not marker.evaluate({"extra": wanted})):
            continue
        names.add(name)
        try:
            lines = importlib.metadata.requires(name) or []
        except importlib.metadata.PackageNotFoundError:  # the solver stack may come from conda
            continue
        pending += [(Requirement(line), e) for line in lines for e in ("", *requirement.extras)]
    return names


def test_the_wheel_holds_every_file_of_the_package_and_no_other(wheel):
    files = {
        path.relative_to(ROOT).as_posix()
        for path in (ROOT / "hemt_fenicsx").rglob("[!.]*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    assert {name for name in wheel.namelist() if ".dist-info/" not in name} == files
    assert "hemt = hemt_fenicsx.cli:main" in dist_info(wheel, "entry_points.txt")


def test_only_the_extra_brings_fenics_petsc_or_mpi(wheel):
    requirements = email.message_from_string(dist_info(wheel, "METADATA")).get_all("Requires-Dist")
    assert "vtk" in pulled_in(requirements)
    assert not list(filter(SOLVER_STACK.match, pulled_in(requirements)))
    assert "dolfinx-solver-real" in pulled_in(requirements, "fenics")


def test_the_pins_cover_and_satisfy_the_requirements():
    lines = re.findall(r"^([\w.-]+)==(\S+)$", (ROOT / "requirements.txt").read_text(), re.M)
    pins = {canonicalize_name(name): version for name, version in lines}
    extras = PROJECT["optional-dependencies"]
    for requirement in map(Requirement, PROJECT["dependencies"] + extras["fenics"] + extras["dev"]):
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_the_conda_environment_names_every_dependency_so_that_pip_replaces_nothing():
    text = (ROOT / "environment.yml").read_text().replace("matplotlib-base", "matplotlib")
    assert set(PROJECT["dependencies"]) <= set(re.findall(r"^ +- (\S+)", text, re.M))
