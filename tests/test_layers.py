"""Imports flow one way, in the order that docs/architecture.md gives."""

import ast
import re
from graphlib import TopologicalSorter

from tests.support import ROOT

TABLE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8").split("## Packages")[1].split("\n## ")[0]
ORDER = [name for cell in re.findall(r"^\| (`.*?) \|", TABLE, re.MULTILINE) for name in re.findall(r"\w+", cell)]
MODULES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): file
    for file in (ROOT / "sqlimpute").rglob("*.py")
}


def imports_of(file):
    """Those inside functions and under TYPE_CHECKING too."""
    found = set()
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, file
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in MODULES else node.module for name in inner}
        elif isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
    return found & MODULES.keys()


def test_a_package_imports_only_from_those_above_it():
    for name, file in MODULES.items():
        if name not in ("sqlimpute", "sqlimpute.__main__"):
            for other in imports_of(file):
                assert ORDER.index(other.split(".")[1]) <= ORDER.index(name.split(".")[1]), f"{name} imports {other}"


def test_no_modules_import_each_other():
    graph = {name: imports_of(file) for name, file in MODULES.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)
