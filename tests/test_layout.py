"""The folders depend on each other as docs/developing.md draws them."""

import ast
from pathlib import Path

import mbsd_hw

PACKAGE = Path(mbsd_hw.__file__).parent
# Each imports only from those after it.
LAYERS = (
    *("cli", "builder", "lab", "board", "products", "flow", "encoders", "architectures"),
    *("gateware", "models", "design", "link", "codes", "files"),
)


def imports(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_every_folder_is_a_layer():
    assert {file.parent.name for file in PACKAGE.glob("*/__init__.py")} == set(LAYERS)


def test_imports_point_down():
    upward = [
        f"{file.relative_to(PACKAGE)} imports {name}"
        for depth, layer in enumerate(LAYERS)
        for file in (PACKAGE / layer).rglob("*.py")
        for name in imports(file)
        if name.startswith(tuple(f"mbsd_hw.{above}." for above in LAYERS[:depth]))
    ]
    assert not upward
