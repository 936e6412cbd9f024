import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from programs import ROOT, run, virtual_screen

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
os.environ["QT_QPA_PLATFORM"] = "offscreen"


@pytest.fixture
def measured():
    """Return the folder of a measured data set, which the repository does not hold."""

    def find(name):
        parent = os.environ.get("DENM_TEST_DATA")
        if not (parent and (folder := Path(parent, name).resolve()).is_dir()):
            pytest.skip(f"the {name} data set is absent; DENM_TEST_DATA names its parent folder")
        return folder

    return find


@pytest.fixture(scope="session")
def screen():
    with virtual_screen() as environment:
        yield environment


@pytest.fixture(scope="session")
def programs(tmp_path_factory):
    """The folder of every example's program, as grcc generates it."""
    folder = tmp_path_factory.mktemp("programs")
    flowgraphs = sorted((ROOT / "examples").glob("*.grc"))
    compiler = (sys.executable, "-m", "gnuradio.denm", "companion", "--compile", folder)
    run(*compiler, *flowgraphs, env=os.environ | {"HOME": str(folder)})
    assert sorted(path.stem for path in folder.glob("*.py")) == [path.stem for path in flowgraphs]
    return folder


@pytest.fixture
def place(tmp_path, programs, screen):
    """Where and how a program runs."""
    paths = os.pathsep.join([str(programs), str(ROOT / "tests")])
    own = {"PYTHONPATH": paths, "XDG_CONFIG_HOME": str(tmp_path)}
    return {"cwd": tmp_path, "env": os.environ | screen | own}


@pytest.fixture
def command(capsys):
    """Run `denm` in this process, and return its status, output and errors."""
    from gnuradio.denm.cli import main

    def call(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as leaving:
            status = leaving.code
        return (status, *capsys.readouterr())

    return call
