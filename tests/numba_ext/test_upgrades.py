"""Users' `@njit(cache=True)` functions outlive any change to our private names."""

import operator
import pickle
import pickletools
import re
from pathlib import Path

from numba import njit, typeof, types
from numba.typed import List

import fastinv as fi

# Signatures with every law, as numba pickled them into indexes before there was `load_type`.
OLD_SIGNATURES = Path(__file__).parent.parent / "data" / "numba-signatures-0.1.0.pickle"

USERS = """
    import fastinv as fi
    from numba import njit
    from numba.typed import List

    @njit(cache=True)
    def draw(pair, dists):
        return pair[0].draw(pair[1]) + pair[0].draw(dists[0])

    value = draw((fi.default_rng(1), fi.Uniform(1, 2)), List([fi.Exponential()]))
    print(value, len(draw.stats.cache_hits))
"""


def move_everything_private(package):
    """Rename every private package, some modules, and every class that a signature holds."""
    packages = "|".join(path.name for path in package.glob("_[a-z]*") if path.is_dir())
    modules = "generator_type|law|memory"
    for path in package.rglob("*.py"):
        code, *record = path.read_text().partition("_OLD_LAWS = ")
        code = re.sub(rf"(from \.+|from \. import )({packages})\b", r"\1\2_moved", code)
        code = re.sub(rf'(")({packages})\b(?=[."])', r"\1\2_moved", code)
        code = re.sub(rf"(from [\w.]*\.)({modules}) import", r"\1\2_moved import", code)
        code = re.sub(r"\b(\w+Law|GeneratorType|DistributionType)\b", r"\1Moved", code)
        path.write_text(code + "".join(record))
    for path in sorted(package.rglob("*"), reverse=True):
        if re.fullmatch(rf"{packages}|({modules})\.py", path.name):
            path.rename(path.with_stem(f"{path.stem}_moved"))


class Call:
    """Unpickles as the result of this call."""

    def __init__(self, function, *arguments):
        self.call = function, arguments

    def __reduce__(self):
        return self.call


def add_old_signatures(index):
    """They stay bytes until numba reads the index, since loading them here would convert them."""
    with index.open("rb") as file:
        version, (stamp, entries) = pickle.load(file), pickle.load(file)
    old = Call(dict.fromkeys, Call(pickle.loads, OLD_SIGNATURES.read_bytes()), "old.nbc")
    merged = Call(operator.or_, old, entries)
    index.write_bytes(pickle.dumps(version) + pickle.dumps((stamp, merged)))


def test_a_users_cache_recompiles_after_everything_moves(run_python, package, tmp_path):
    def run():
        return run_python(USERS, NUMBA_CACHE_DIR=tmp_path / "cache").split()

    value, _ = run()
    (index,) = (tmp_path / "cache").rglob("script.draw*.nbi")
    add_old_signatures(index)
    assert run() == [value, "1"]
    move_everything_private(package)
    assert [run(), run()] == [[value, "0"], [value, "1"]]


def test_a_signature_names_only_the_loader():
    old = pickle.loads(OLD_SIGNATURES.read_bytes())
    rng, cut = typeof(fi.default_rng(1)), typeof(fi.Normal().truncate(1))
    new = (types.Tuple([rng, cut]), types.ListType(cut), typeof(fi.from_ppf(njit(lambda u: u))))
    words = {word for _, word, _ in pickletools.genops(pickle.dumps((old, new)))}
    modules = {word for word in words if re.fullmatch(r"fastinv[\w.]*", str(word))}
    assert modules == {"fastinv._stored_types"}
    assert pickle.loads(pickle.dumps(new)) == new


def test_a_typed_list_of_users_laws_comes_back_from_compiled_code():
    dist = fi.from_ppf(njit(lambda u: u))
    assert njit(lambda dists: dists)(List([dist]))[0] is dist


def test_a_users_law_is_never_stale_and_does_not_grow_their_cache(run_python, tmp_path):
    script = """
        import os
        import fastinv as fi
        from numba import njit

        SCALE = float(os.environ["SCALE"])

        @njit(cache=True)
        def median(dist):
            return dist.ppf(0.5)

        print(median(fi.from_ppf(njit(lambda u: SCALE * u))))
    """
    for scale in range(1, 5):
        assert float(run_python(script, SCALE=scale, NUMBA_CACHE_DIR=tmp_path)) == scale / 2
    assert len(list(tmp_path.rglob("script.median*.nbc"))) <= 2


def test_the_placeholders_of_old_modules_are_whole():
    import importlib.util

    assert importlib.util.find_spec("fastinv._distributions.gamma").name.endswith("gamma")
