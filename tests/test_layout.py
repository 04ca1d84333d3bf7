"""What is public, what each package offers the others, and which way imports point."""

import ast
import inspect
import re
from functools import cache
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import pytest

import skecg.cli
from skecg._docs import fill_docs
from skecg.base import SignalTransformer

LAYERS = [
    ["_dsp", "_releases", "_docs", "_params", "_arrays"],
    ["_records"],
    ["base"],
    ["_networks"],
    ["beats", "metrics", "io"],
    ["_noise"],
    ["denoising", "compression"],
    ["quality"],
    ["measure", "streaming"],
    ["tuning", "datasets", "classification"],
    ["plot", "presets"],
    ["cli"],
]
RANK = {name: rank for rank, layer in enumerate(LAYERS) for name in layer}
ROOT = Path(skecg.__file__).parent
PUBLIC = [
    skecg,
    skecg.cli,
    *(m for m in map(vars(skecg).get, skecg.__all__) if inspect.ismodule(m)),
]
ESTIMATORS = [c for c in map(vars(skecg).get, skecg.__all__) if hasattr(c, "get_params")]


@cache
def nodes():
    """Return each node of the package's syntax, with its file."""
    trees = ((path, ast.parse(path.read_text("utf-8"))) for path in ROOT.rglob("*.py"))
    return [(path.relative_to(ROOT), n) for path, tree in trees for n in ast.walk(tree)]


def imports_between_packages():
    """Yield the file, its package, the parts of the module that it names, and a name."""
    for path, node in nodes():
        if isinstance(node, ast.ImportFrom):
            here = ".".join(["skecg", *path.parts[:-1]])
            module = resolve_name("." * node.level + (node.module or ""), here).split(".")
            found = [(module, alias.name) for alias in node.names]
        elif isinstance(node, ast.Import):
            found = [(alias.name.split("."), None) for alias in node.names]
        else:
            continue
        for (top, *parts), name in found:
            own, parts = Path(path.parts[0]).stem, parts or [name]
            if top == "skecg" and parts[0] not in (own, "__version__"):
                yield path, own, parts, name


def test_every_package_has_a_layer():
    found = {p.parent.name for p in ROOT.glob("*/__init__.py")}
    found |= {p.stem for p in ROOT.glob("*.py")} - {"__init__", "__main__"}
    assert found == set(RANK)


def test_imports_point_down():
    for path, own, (other, *_), _ in imports_between_packages():
        assert RANK[other] <= RANK.get(own, len(LAYERS)), f"{path} imports {other}"
        assert own not in LAYERS[0], f"{path} imports {other}"


def test_the_search_knows_nothing_of_classifiers():
    pairs = {(own, parts[0]) for _, own, parts, _ in imports_between_packages()}
    assert ("tuning", "denoising") in pairs
    assert ("tuning", "classification") not in pairs


def test_no_package_reaches_past_what_another_offers():
    for path, _, parts, name in imports_between_packages():
        # That one needs PyTorch, so its parent cannot import it.
        assert len(parts) == 1 or parts == ["_networks", "training"], f"{path}: {parts}"
        if len(parts) == 1 and name != parts[0]:
            offer = getattr(import_module(f"skecg.{parts[0]}"), name)
            assert name[0] != "_", f"{path} imports {name}"
            assert not inspect.ismodule(offer), f"{path} imports {name}"


def test_all_that_is_offered_is_used_or_public():
    used = {(parts[0], name) for _, _, parts, name in imports_between_packages()}
    for _, node in nodes():
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            used.add((node.value.id, node.attr))
    for path, node in nodes():
        if path.parts[1:] == ("__init__.py",) and isinstance(node, ast.ImportFrom):
            public = getattr(import_module(f"skecg.{path.parent}"), "__all__", ())
            for name in (alias.name for alias in node.names):
                assert name in public or (path.parts[0], name) in used, f"{path}: {name}"


def test_the_architecture_page_has_these_layers():
    page = (Path(__file__).parents[1] / "docs/architecture.md").read_text("utf-8")
    cells = re.findall(r"(?m)^\| (`.*?) \|", page.partition("\n## ")[0])
    assert [set(re.findall(r"\w+", cell)) for cell in cells] == [*map(set, LAYERS[::-1])]


@pytest.mark.parametrize("module", PUBLIC, ids=lambda m: m.__name__)
def test_public_objects_have_whole_docstrings_with_examples(module):
    for name in module.__all__:
        item = getattr(module, name)
        assert inspect.ismodule(item) or name.isupper() or ">>>" in item.__doc__, name
        methods = (
            inspect.getmembers(item, inspect.isfunction) if inspect.isclass(item) else []
        )
        for part in (item, *(method for _, method in methods)):
            assert not re.search(r"%\(\w+\)s", part.__doc__ or ""), part


@pytest.mark.parametrize("module", PUBLIC, ids=lambda m: m.__name__)
def test_each_parameter_is_described_once(module):
    for item in filter(callable, map(vars(module).get, module.__all__)):
        section = re.search(
            r"(?s)Parameters\n-+\n(.*?)(\n\n[\w ]+\n-+\n|$)", inspect.getdoc(item)
        )
        if section:
            heads = re.findall(r"(?m)^(\S.*?) : ", section[1])
            described = re.findall(r"\w+", " ".join(heads))
            assert sorted(described) == sorted(inspect.signature(item).parameters), item


@pytest.mark.parametrize("module", PUBLIC, ids=lambda m: m.__name__)
def test_tab_completion_shows_nothing_that_is_only_offered(module):
    own = {
        name
        for name in dir(module)
        if name[0] != "_"
        and getattr(getattr(module, name), "__module__", "").startswith(module.__name__)
    }
    assert own <= set(module.__all__)


def test_shared_options_fill_a_docstring_without_an_indent():
    def draw(n_jobs, ax):
        pass

    draw.__doc__ = (
        "Draw.\n\nn_jobs : int\n    Its own words.\n%(options)s\n"  # as from 3.13
    )
    fill_docs([draw])
    assert re.findall(r"(\w+) : ", draw.__doc__) == ["n_jobs", "ax"]


def test_every_hook_of_the_base_class_is_described():
    methods = [c for c in ESTIMATORS if issubclass(c, SignalTransformer)]
    overridden = {
        name
        for method in methods
        for kind in method.__mro__[: method.__mro__.index(SignalTransformer)]
        for name in vars(kind)
        if re.match("_[a-z]", name) and hasattr(SignalTransformer, name)
    }
    assert {"_filter", "_fs_out"} <= overridden
    source = inspect.getsource(SignalTransformer)
    for name in overridden - {"_abc_impl", "_sklearn_auto_wrap_output_keys"}:
        is_public = f"``{name}" in SignalTransformer.__doc__
        is_explained = re.search(rf'def {name}\(.*\n +"""|#: .*\n +{name} =', source)
        assert is_public or is_explained, name
    assert "target_fs" not in "".join(p.read_text("utf-8") for p in ROOT.glob("base/*.py"))


def test_no_class_attribute_contradicts_a_constructor():
    for kind in ESTIMATORS:
        for name, parameter in inspect.signature(kind).parameters.items():
            assert getattr(kind, name, parameter.default) == parameter.default, (kind, name)


def test_no_text_is_multiplied_by_a_flag():
    """A flag of NumPy's would turn it into an array."""
    for path, node in nodes():
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
            is_text = isinstance(
                getattr(node.left, "value", node.left), str | ast.JoinedStr
            )
            is_flag = re.search(
                r"\b(is|has)_|[<>=!]=| [<>] |\bbool|\bnot ", ast.unparse(node.right)
            )
            assert not (is_text and is_flag), f"{path}:{node.lineno}"


def test_no_folder_is_crowded():
    for package in ROOT.rglob("__init__.py"):
        assert len(list(package.parent.glob("*.py"))) <= 16, package.parent
