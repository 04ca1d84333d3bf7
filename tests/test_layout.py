"""What is public, and which way imports point."""

import ast
import inspect
from pathlib import Path

import pytest

import skecg.cli

LAYERS = [
    ["_dsp"],
    ["base"],
    ["beats", "metrics", "io"],
    ["_noise"],
    ["denoising", "compression"],
    ["quality", "streaming"],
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


def test_imports_point_down():
    for path in ROOT.rglob("*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if (
                parts[0] in RANK
                and isinstance(node, ast.ImportFrom)
                and node.level == len(parts)
            ):
                for name in (
                    [node.module.split(".")[0]]
                    if node.module
                    else [a.name for a in node.names]
                ):
                    assert RANK.get(name, 0) <= RANK[parts[0]], f"{path} imports {name}"
                    assert parts[0] != "_dsp", f"{path} imports {name}"


@pytest.mark.parametrize("module", PUBLIC, ids=lambda m: m.__name__)
def test_public_objects_have_examples(module):
    for name in module.__all__:
        item = getattr(module, name)
        assert inspect.ismodule(item) or name.isupper() or ">>>" in item.__doc__, name


@pytest.mark.parametrize("module", PUBLIC, ids=lambda m: m.__name__)
def test_nothing_is_public_by_accident(module):
    own = {
        name
        for name, item in vars(module).items()
        if name[0] != "_" and getattr(item, "__module__", "").startswith(module.__name__)
    }
    assert own <= set(module.__all__)


def test_no_folder_is_crowded():
    assert len(list(ROOT.glob("_[a-z]*.py"))) == 1
    for package in ROOT.rglob("__init__.py"):
        assert len(list(package.parent.glob("*.py"))) <= 16, package.parent
