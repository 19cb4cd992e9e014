"""The package's lazy public names, and the order of its imports."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import hushmm

PACKAGE = Path(__file__).resolve().parents[1] / "decoder/hushmm"


def test_type_checkers_see_the_names_that_are_imported_on_first_use():
    declared = {
        name.asname: node.module
        for node in ast.walk(ast.parse((PACKAGE / "__init__.py").read_text("utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("hushmm.")
        for name in node.names
    }
    assert declared == {name: getattr(hushmm, name).__module__ for name in hushmm.__all__}


def imports():
    """The modules that each module names, in any function or under TYPE_CHECKING too."""
    texts = {}
    for path in PACKAGE.rglob("*.p[yx]*"):
        if path.suffix in (".py", ".pyx", ".pxd"):
            module = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
            texts[module] = texts.get(module, "") + path.read_text("utf-8")
    statement = re.compile(r"^\s*from (hushmm[\w.]*) c?import (\([^)]*\)|.*)", re.MULTILINE)
    graph = {module: set() for module in texts}
    for module, text in texts.items():
        for source, names in statement.findall(text):
            named = [f"{source}.{name}" for name in re.findall(r"\w+", names)]
            if source == "hushmm":
                public = set(re.findall(r"\w+", names)) & set(hushmm.__all__)
                named += [getattr(hushmm, name).__module__ for name in public]
            graph[module] |= {source, *named} & texts.keys() - {module}
    return graph


def test_no_modules_import_each_other():
    """import-linter holds the parts to their order. This also looks within each part."""
    graph = imports()
    assert {"hushmm.training.viterbi", "hushmm.search.transcriber"} <= graph[
        "hushmm.training.trainer"
    ]
    assert "hushmm.recognizer" in graph["hushmm.cli.decode"]
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph)  # a cycle raises
