"""No import circle among the package's modules, and no use of another module's private names.

To list both, run: python tests/test_structure.py
"""

import ast

from scipy.sparse import lil_array
from scipy.sparse.csgraph import connected_components

from support import ROOT

SOURCES = {
    "eqmodels": ROOT / "eqmodels",
    "eqmodels.library": ROOT / "library",
    "eqmodels.solvers": ROOT / "solvers",
}

# Private by their spelling, but documented parts of the standard library or of SymPy's protocol.
FOREIGN = {"_asdict", "_fields", "_replace", "_current_frames", "_print", "_to_mpmath"}


def modules():
    """The syntax tree of each module, by the name that it is installed under."""
    trees = {}
    for package, folder in SOURCES.items():
        for path in folder.rglob("*.py"):
            parts = [package, *path.relative_to(folder).with_suffix("").parts]
            trees[".".join(parts).removesuffix(".__init__")] = ast.parse(path.read_text("utf-8"))
    return trees


def imported(tree, known):
    """The modules that a tree imports anywhere: at the top, in functions, or for types alone."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (x.name for x in node.names if x.name in known)
        elif isinstance(node, ast.ImportFrom) and node.module in known:
            for x in node.names:
                inner = f"{node.module}.{x.name}"
                yield inner if inner in known else node.module


def circles(trees):
    names = list(trees)
    edges = lil_array((len(names), len(names)))
    for row, tree in enumerate(trees.values()):
        for name in imported(tree, trees):
            edges[row, names.index(name)] = 1
    groups = {}
    for name, label in zip(names, connected_components(edges, connection="strong")[1], strict=True):
        groups.setdefault(label, []).append(name)
    return [sorted(group) for group in groups.values() if len(group) > 1]


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in FOREIGN


def members_defined(tree):
    """The names that a module's classes declare, or assign through `self`."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            if getattr(node.value, "id", "") in ("self", "cls"):
                yield node.attr
        elif isinstance(node, ast.ClassDef):
            for member in node.body:
                targets = getattr(member, "targets", [getattr(member, "target", member)])
                yield from (getattr(x, "id", getattr(x, "name", "")) for x in targets)


def private_uses(trees):
    defined = {module: set(members_defined(tree)) for module, tree in trees.items()}
    anywhere = set().union(*defined.values())
    for module, tree in trees.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                names = [x.name for x in node.names]
            elif isinstance(node, ast.Attribute) and node.attr not in defined[module]:
                # Through `self`, a class may use what it inherits from another library.
                is_inherited = getattr(node.value, "id", "") in ("self", "cls")
                names = [] if is_inherited and node.attr not in anywhere else [node.attr]
            else:
                continue
            yield from (f"{module}:{node.lineno} {x}" for x in names if is_private(x))


def test_no_modules_import_each_other():
    assert circles(modules()) == []


def test_no_module_uses_the_private_names_of_another():
    assert list(private_uses(modules())) == []


def test_a_deferred_import_counts_towards_a_circle():
    trees = {"a": ast.parse("import b"), "b": ast.parse("def f():\n from a import g")}
    assert circles(trees) == [["a", "b"]]


def test_private_imports_and_members_are_both_found():
    owner = ast.parse("class A:\n def f(self, other):\n  self._x = other._x")
    user = ast.parse("from a import _f\nprint(_f()._x)")
    assert list(private_uses({"a": owner, "b": user})) == ["b:1 _f", "b:2 _x"]


if __name__ == "__main__":
    print(*circles(modules()), *private_uses(modules()), sep="\n")
