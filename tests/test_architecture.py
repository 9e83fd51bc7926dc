import ast
import re

import pytest

from tests.project import ROOT

MAY_USE = {
    "text": set(),
    "surrogates": set(),
    "problem": {"text"},
    "models": {"problem", "surrogates"},
    "search": {"models", "problem", "surrogates"},
    "api": {"analysis", "models", "problem", "search", "surrogates", "text"},
    "analysis": {"models", "problem", "search", "surrogates"},
    "simulator": {"problem", "text"},
    "campaign": {"analysis", "models", "problem", "search", "simulator", "text"},
    "report": {"analysis", "campaign", "models", "problem", "simulator", "surrogates", "text"},
    "cli": {"campaign", "problem", "report", "simulator", "text"},
}


@pytest.mark.parametrize("package", sorted(path.parent.name for path in ROOT.glob("bbopt/*/__init__.py")))
def test_imports_flow_one_way(package):
    nodes = (
        node for path in (ROOT / "bbopt" / package).rglob("*.py") for node in ast.walk(ast.parse(path.read_text()))
    )
    used = {
        node.module.split(".")[1]
        for node in nodes
        if isinstance(node, ast.ImportFrom) and node.module.startswith("bbopt.")
    }
    assert used & MAY_USE.keys() <= MAY_USE[package] | {package}


def test_each_promise_names_a_test_that_exists():
    tests = "".join(path.read_text() for path in ROOT.glob("tests/**/test_*.py"))
    promises = "".join((ROOT / "docs" / page).read_text() for page in ("unattended.md", "clusters.md"))
    named = re.findall(r"`(test_\w+)`", promises)
    assert len(named) > 20
    assert [name for name in named if f"def {name}(" not in tests] == []
