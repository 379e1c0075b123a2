"""The cache's digest covers all that a kernel reads, and leaves out the rest."""

import ast
import functools
import re
from importlib.util import resolve_name

import pytest

from fastinv._compiler import cache

STAMP = "from fastinv._compiler.cache import source_stamp\nprint(source_stamp())"
# The source is fully annotated, so code that runs inside a kernel shows in its signature.
COMPILED = re.compile(r"\b(Lanes|Memory|Probability|Slot|jit\w*|traced|Routine|intrinsic)\b")


class Source:
    """The package's modules, with what each of their top-level names refers to."""

    def __init__(self, package):
        self.trees, self.packages, self.left_out = {}, {}, set()
        covered = {entry.path for entry in cache._sources(package, cache._NOT_IN_KERNELS)}
        for path in package.rglob("*.py"):
            parts = path.relative_to(package.parent).with_suffix("").parts
            module = ".".join(parts).removesuffix(".__init__")
            self.trees[module] = ast.parse(path.read_text("utf-8"))
            self.packages[module] = ".".join(parts[:-1])
            if str(path) not in covered:
                self.left_out.add(module)
        self.names = functools.cache(self.names)

    def names(self, module):
        """Map each name to its definition, or to the module and the name that it is imported as."""
        found = {}
        for node in self.trees[module].body:
            targets = getattr(node, "targets", [getattr(node, "target", None)])
            for name in [getattr(node, "name", None), *identifiers(*filter(None, targets))]:
                found[name] = node
        for node in ast.walk(self.trees[module]):
            if isinstance(node, ast.ImportFrom) and node.level:
                source = resolve_name("." * node.level + (node.module or ""), self.packages[module])
                found |= {alias.asname or alias.name: (source, alias.name) for alias in node.names}
        return found

    def read_by_kernels(self):
        """Return the modules of all compiled functions, and of all that those refer to."""
        pending = [
            (module, node)
            for module, tree in self.trees.items()
            for node in ast.walk(tree)
            if isinstance(node, ast.FunctionDef) and is_compiled(node)
        ]
        seen = set()
        while pending:
            if (item := pending.pop()) not in seen:
                seen.add(item)
                pending += self.references(*item)
        return {module for module, _ in seen}

    def references(self, module, node):
        if isinstance(node, tuple):
            source, name = node
            if (submodule := f"{source}.{name}") in self.trees:
                return [(submodule, None)]
            return [(source, self.names(source).get(name))]
        if node is None or isinstance(node, ast.ClassDef):  # Each method is judged by itself.
            return []
        names = self.names(module)
        return [(module, names[name]) for name in identifiers(node) if name in names]


def identifiers(*nodes):
    return {name.id for node in nodes for name in ast.walk(node) if isinstance(name, ast.Name)}


def is_compiled(function):
    signature = [function.args, *filter(None, [function.returns]), *function.decorator_list]
    return bool(COMPILED.search(" ".join(map(ast.unparse, signature))))


def test_no_kernel_reads_what_the_digest_leaves_out(package):
    source = Source(package)
    assert {"fastinv._cli.parser", "fastinv._fitting.density"} <= source.left_out
    assert source.read_by_kernels() & source.left_out == set()


def test_a_constant_that_a_kernel_takes_from_the_fitters_is_noticed(package):
    (package / "_fitting" / "limits.py").write_text("LIMIT = 1.0")
    (package / "clamp.py").write_text(
        "from ._fitting.limits import LIMIT\nTWICE = 2 * LIMIT\ndef f(x: Lanes): return x * TWICE"
    )
    source = Source(package)
    assert source.read_by_kernels() & source.left_out == {"fastinv._fitting.limits"}


@pytest.mark.parametrize(
    ("file", "keeps_cache"),
    [("_cli/parser.py", True), ("_fitting/density.py", True), ("_laws/truncated.py", False)],
)
def test_only_an_edit_that_can_reach_a_kernel_empties_the_cache(
    run_python, package, file, keeps_cache
):
    before = run_python(STAMP)
    with open(package / file, "a") as source:
        source.write("# An edit.\n")
    assert (run_python(STAMP) == before) == keeps_cache
