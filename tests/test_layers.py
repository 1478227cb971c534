"""Imports go one way, and the slow ones wait until they are needed."""

import ast
import subprocess
import sys
from pathlib import Path

import episql

PACKAGE = Path(episql.__file__).parent

#: From the bottom up. A module or package may import only those on earlier lines.
LAYERS = [
    {"errors", "hiding"},
    {"quoting", "writing"},
    {"guards", "seed_files"},
    {"library"},
    {"connection"},
    {"dependents"},
    {"files", "script", "demo"},
    {"calls", "dbt"},
    {"measures", "remote"},
    {"plots"},
    {"reports"},
    {"__init__"},
    {"cli"},
    {"__main__"},
]
HEIGHTS = {part: height for height, layer in enumerate(LAYERS) for part in layer}


def imported_parts(path):
    """The parts of episql that a file imports, in its functions too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            continue
        for package, part, *_ in (f"{name}.__init__".split(".") for name in names):
            if package == "episql":
                yield part if part in HEIGHTS else "__init__"


def test_each_part_imports_only_those_below_it():
    imports = {
        path.relative_to(PACKAGE): set(imported_parts(path)) for path in PACKAGE.rglob("*.py")
    }
    owners = {path: path.parts[0].removesuffix(".py") for path in imports}
    assert set(owners.values()) == set(HEIGHTS)
    assert "writing" in imports[Path("plots/__init__.py")]
    upward = [
        f"{path} imports {part}"
        for path, owner in owners.items()
        for part in imports[path] - {owner}
        if HEIGHTS[part] >= HEIGHTS[owner]
    ]
    assert upward == []


def test_start_up_loads_no_slow_library():
    program = "import sys, episql.cli; print(*sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=PACKAGE.parent)
    loaded = set(printed.decode().split())
    assert "episql.calls" in loaded
    assert loaded & {"sqlglot", "matplotlib", "openpyxl", "chardet"} == set()
