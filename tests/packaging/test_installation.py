import os
import re
import shutil
import sys
import zipfile

from programs import ROOT, run

SYSTEM_PYTHON = getattr(sys, "_base_executable", sys.executable)
FROM_THE_SYSTEM = {"gnuradio", "pmt", "PyQt5", "llvmlite"}  # the last comes with Numba
PIP_NAMES = {
    "dateutil": "python-dateutil",
    "serial": "pyserial",
    "sklearn": "scikit-learn",
    "xstatic": "XStatic-Leaflet",
}
PAGE_FILES = {path.name for path in (ROOT / "python/denm/web/page").glob("*")}


def test_cmake_installs_a_module_that_runs_on_the_systems_numba_and_uninstalls_it(tmp_path):
    build, prefix = tmp_path / "build", tmp_path / "prefix"
    options = (f"-DCMAKE_INSTALL_PREFIX={prefix}", f"-DPYTHON_EXECUTABLE={SYSTEM_PYTHON}")
    (tmp_path / "pynmea2.py").write_text("raise ImportError")
    without_one = os.environ | {"PYTHONPATH": str(tmp_path)}
    report = run("cmake", "-S", ROOT, "-B", build, *options, env=without_one)
    assert "pynmea2, needed for reading a GPS" in report
    run("cmake", "--build", build)
    run("cmake", "--install", build)
    assert (prefix / "share/gnuradio/grc/blocks/denm_direction_finder.block.yml").exists()

    (site,) = prefix.glob("lib/python*/site-packages")
    assert {path.name for path in site.glob("gnuradio/denm/web/page/*")} == PAGE_FILES
    place = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert "200 of 200 windows" in run(prefix / "bin/denm", "demo", **place)
    code = (
        "from gnuradio import denm; from signals import *\n"
        "e = denm.Estimator(RING12, FREQUENCY, 3, coherent=True)\n"
        "R = covariance(RING12, PAPER, 15, coherent=True)\n"
        "print(worst_error(e.estimate(R, 1000).sources, PAPER))"
    )
    assert float(run(SYSTEM_PYTHON, "-c", code, **place | {"cwd": ROOT / "tests"})) < 0.3

    run("cmake", "--build", build, "--target", "uninstall")
    assert [path for path in prefix.rglob("*") if path.is_file()] == []


def test_the_wheel_holds_the_whole_package_and_does_not_hide_gnu_radio(tmp_path):
    skipped = shutil.ignore_patterns(".*", "build", "node_modules", "__pycache__", "*.egg-info")
    source = shutil.copytree(ROOT, tmp_path / "source", ignore=skipped)
    flags = ("--no-deps", "--no-build-isolation", "--no-index", "--wheel-dir", tmp_path)
    run(sys.executable, "-m", "pip", "wheel", *flags, source)
    with zipfile.ZipFile(next(tmp_path.glob("gr_denm-*.whl"))) as wheel:
        held = {name for name in wheel.namelist() if name.startswith("gnuradio/")}
        wheel.extractall(tmp_path / "site")
    code = {f"gnuradio/{p.relative_to(source / 'python')}" for p in source.glob("python/**/*.py")}
    descriptions = {f"gnuradio/denm/grc/{path.name}" for path in source.glob("grc/*.yml")}
    page = {f"gnuradio/denm/web/page/{name}" for name in PAGE_FILES}
    assert held == code | descriptions | page | {"gnuradio/denm/py.typed"}

    serve = (
        "from gnuradio import denm; from urllib.request import urlopen\n"
        "page = denm.web_page(port=0); page.start(); print(denm.__file__)\n"
        "for path in '', 'page/main.js', 'leaflet/leaflet.js':\n"
        "    print(urlopen(page.url + path).status)"
    )
    elsewhere = {"PYTHONPATH": str(tmp_path / "site"), "no_proxy": "127.0.0.1"}
    said = run(sys.executable, "-c", serve, cwd=tmp_path, env=os.environ | elsewhere).split()
    assert said[-4:] == [str(tmp_path / "site/gnuradio/denm/__init__.py"), "200", "200", "200"]


def test_every_package_that_is_imported_is_declared_and_checked_for():
    statement = re.compile(r"^ *(?:from (\w+)[\w.]* import |import (\w+)[\w.]*(?: as \w+)?$)", re.M)
    sources = "\n".join(path.read_text() for path in ROOT.glob("python/**/*.py"))
    modules = {"".join(names) for names in statement.findall(sources)}
    modules -= sys.stdlib_module_names | FROM_THE_SYSTEM
    assert {"numpy", "aiohttp"} <= modules
    for module in modules:
        assert f'"{PIP_NAMES.get(module, module)}>=' in (ROOT / "pyproject.toml").read_text()
        for checker in ("python/denm/cli/doctor.py", "cmake/python.cmake"):
            assert f'"{module}' in (ROOT / checker).read_text(), checker


def test_the_build_prefers_its_own_setuptools_to_the_systems(tmp_path):
    """As pip 22.0 leaves the path: the system's packages, and then those of the build."""
    (tmp_path / "setuptools").mkdir()
    (tmp_path / "setuptools/__init__.py").write_text("raise ImportError('too old')")
    code = (
        f"import site, sys; sys.path.insert(0, {str(tmp_path)!r})\n"
        "site.getsitepackages = lambda prefixes: sys.path[:1]\n"
        "import build_backend; print(build_backend.build_wheel.__name__)"
    )
    assert "build_wheel" in run(sys.executable, "-B", "-c", code, cwd=ROOT / "scripts")
