"""Write the package's `.pyi` files: `python tools/stubs.py`.

The public names, which are imported lazily, get plain imports. In `Generator`'s topic modules, a
method annotated `-> Reals` or `-> Counts` becomes overloads that tell a scalar from an array.
"""

import ast
import copy
from collections.abc import Iterator
from pathlib import Path

import fastinv

FOLDER = Path(__file__).resolve().parent.parent / "fastinv"
RESULTS = {"Reals": ("float", "np.float64"), "Counts": ("int", "np.int64")}
HEADER = """\
# Written by tools/stubs.py from the module of the same name. Do not edit.
# ruff: noqa: E501
# fmt: off
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._aliases import ArrayT, DType, DTypeOf, ElementT, Number, Out, Size
from .._stream.seeding import HasStream
"""


def variant(method: ast.FunctionDef, result: str, types: dict[str, str], needs: str = "") -> str:
    """`method` with `types` for the annotations that it names, and `needs` a required keyword."""
    args = copy.deepcopy(method.args)
    names = [arg.arg for arg in args.args]
    while needs in names:  # a required parameter cannot follow one with a default
        names.pop()
        args.kwonlyargs.insert(0, args.args.pop())
        args.kw_defaults.insert(0, args.defaults.pop())
    if needs:
        args.kw_defaults[[arg.arg for arg in args.kwonlyargs].index(needs)] = None
    for arg in args.args[1:] + args.kwonlyargs:
        for node in ast.walk(arg):
            if isinstance(node, ast.Name):
                node.id = types.get(node.id, node.id)
    return f"    @overload\n    def {method.name}({ast.unparse(args)}) -> {result}: ..."


def overloads(method: ast.FunctionDef) -> Iterator[str]:
    scalar, element = RESULTS[ast.unparse(method.returns)]
    single = {"ArrayLike": "Number", "Size": "None"}
    plain = {"DType": "None", "Out": "None"}
    typed = {"DType": "DTypeOf[ElementT]", "Out": "None"}
    yield variant(method, scalar, single | plain)
    yield variant(method, f"NDArray[{element}]", plain)
    yield variant(method, "ArrayT", {"Out": "ArrayT"}, needs="out")
    yield variant(method, f"ElementT | {scalar}", single | typed, needs="dtype")
    yield variant(method, "NDArray[ElementT]", typed, needs="dtype")
    yield variant(method, "Any", {})


def public_names() -> str:
    lines = [*HEADER.splitlines()[:3], "# isort: skip_file", "from . import random as random"]
    lines += [f"from .{module} import {name}" for name, module in fastinv._MODULES.items()]
    lines += ["", "__version__: str", "_IMPORT_TIME: float", "_MODIFIED_TIME: float | None"]
    lines += ["_MODULES: dict[str, str]", f"__all__ = {fastinv.__all__}"]
    return "\n".join(lines) + "\n"


def stubs() -> dict[Path, str]:
    """The text of each stub."""
    texts = {FOLDER / "__init__.pyi": public_names()}
    for path in sorted(FOLDER.glob("_generator/*.py")):
        lines = []
        for topic in ast.parse(path.read_text(encoding="utf-8")).body:
            if not isinstance(topic, ast.ClassDef):
                continue
            methods = [node for node in topic.body if isinstance(node, ast.FunctionDef)]
            others = [m.name for m in methods if ast.unparse(m.returns) not in RESULTS]
            if len(others) == len(methods):
                continue
            if others:
                raise ValueError(f"{path.name}: {others} must return Reals or Counts, or move out")
            lines.append(f"\nclass {topic.name}({', '.join(map(ast.unparse, topic.bases))}):")
            lines += [line for method in methods for line in overloads(method)]
        if lines:
            texts[path.with_suffix(".pyi")] = HEADER + "\n".join(lines) + "\n"
    return texts


if __name__ == "__main__":
    for stub, text in stubs().items():
        stub.write_text(text, encoding="utf-8")
