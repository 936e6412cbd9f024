"""The rooms of the package, and which may know of which."""

import ast
import graphlib
import importlib.util
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "python" / "denm"
# A room may import those on its own level and below.
LEVELS = [
    {"model", "numerics"},
    {"streams", "formats"},
    {"network", "tracking", "estimation"},
    {"blocks"},
    {"gui", "web", "study"},
    {"cli", "__main__"},
]
LEVEL = {room: level for level, rooms in enumerate(LEVELS) for room in rooms}
NAMED_TUPLE = {"_asdict", "_field_defaults", "_fields", "_make", "_replace"}


def _name(path):
    parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


PATHS = {_name(path): path for path in sorted(PACKAGE.rglob("*.py"))}
TREES = {name: ast.parse(path.read_text()) for name, path in PATHS.items()}


def _imports(module):
    """Yield (module, name or None) for each import, also those inside functions."""
    package = module if PATHS[module].stem == "__init__" else module.rpartition(".")[0]
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            home = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                whole = f"{home}.{alias.name}"
                yield (whole, None) if whole in PATHS else (home, alias.name)


IMPORTS = {module: set(_imports(module)) for module in PATHS}
OURS = {module: {home for home, _ in IMPORTS[module]} & PATHS.keys() for module in PATHS}


def _room(module):
    return [*module.split("."), None][1]


def _within(module, *homes):
    return any(f"{module}.".startswith(f"{home}.") for home in homes)


def _importers(*homes):
    return {module for module in PATHS if any(_within(h, *homes) for h, _ in IMPORTS[module])}


def _is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in NAMED_TUPLE


def test_imports_go_one_way():
    upward = [
        (module, home)
        for module, homes in OURS.items()
        for home in homes - {"denm"}
        if module == "denm" or LEVEL[_room(home)] > LEVEL[_room(module)]
    ]
    assert not upward


def test_numerics_knows_nothing_of_antennas():
    known = {home for module in OURS if _room(module) == "numerics" for home in OURS[module]}
    assert {_room(home) for home in known} == {"numerics"}


def test_only_the_command_uses_the_public_names():
    assert {
        module
        for module in PATHS
        for home, name in IMPORTS[module]
        if (home == "denm" and name != "__version__") or (home, name) == ("gnuradio", "denm")
        if _room(module) != "cli"
    } == set()


def test_there_are_no_circles():
    graphlib.TopologicalSorter(OURS).prepare()


@pytest.mark.parametrize(
    ("imported", "allowed"),
    [
        ("gnuradio pmt", "blocks gui web.web_page cli"),
        ("PyQt5", "gui cli"),
        ("socket socketserver ssl http urllib.request serial aiohttp", "network web cli"),
    ],
)
def test_the_outside_world_stays_in_its_rooms(imported, allowed):
    homes = [f"denm.{home}" for home in allowed.split()]
    importers = _importers(*imported.split())
    assert importers
    assert {module for module in importers if not _within(module, *homes)} == set()


def test_only_the_public_estimator_takes_files():
    readers = {module for module in _importers("denm.formats") if _room(module) == "estimation"}
    assert readers == {"denm.estimation.estimator"}


def test_no_module_imports_a_private_name():
    assert not [
        (module, home, name)
        for module in PATHS
        for home, name in IMPORTS[module]
        if home in PATHS and name and _is_private(name)
    ]


def _defined(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield node.attr


def test_no_module_reads_a_private_attribute_of_another():
    """A subclass may use what it inherits."""
    defined = {module: set(_defined(tree)) for module, tree in TREES.items()}
    anywhere = set().union(*defined.values())
    assert not [
        f"{module}:{node.lineno}: {ast.unparse(node)}"
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and _is_private(node.attr)
        if node.attr in anywhere - defined[module]
        if ast.unparse(node.value) not in ("self", "cls", "super()")
    ]


def test_the_tests_mirror_the_package():
    folders = {path.parent for path in Path(__file__).parents[1].rglob("test_*.py")}
    rooms = {folder.relative_to(Path(__file__).parents[1]) for folder in folders}
    assert {str(room) for room in rooms if not (PACKAGE / room).is_dir()} == {
        "packaging",
        "release",
    }
