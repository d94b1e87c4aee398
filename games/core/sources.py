"""A digest of a user's code, so that nothing is reused once that code has changed."""

import ast
import hashlib
import importlib.util
import secrets
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import ModuleType

_INSTALLED = {"site-packages", "dist-packages"}


def source_digest(modules: Iterable[ModuleType | None]) -> str:
    """Of some modules' files, and of the user's own files that they import, however indirectly.

    Installed libraries are left out, except the modules' own packages. Nothing is imported. Code
    that has no file, as in a notebook, gets a digest that never comes again.
    """
    waiting, own = [], set()
    for module in modules:
        if module is None or not Path(getattr(module, "__file__", None) or "").is_file():
            return secrets.token_hex(32)
        waiting.append((Path(str(module.__file__)), module.__package__ or ""))
        own.add(module.__name__.partition(".")[0])
    digests: dict[Path, bytes] = {}
    while waiting:
        file, package = waiting.pop()
        if file not in digests:
            source = file.read_bytes()
            digests[file] = hashlib.sha256(source).digest()
            found = (_find(name, own) for name in _imported(source, package))
            waiting += filter(None, found)
    return hashlib.sha256(b"".join(sorted(set(digests.values())))).hexdigest()


def _imported(source: bytes, package: str) -> Iterator[str]:
    """The full name of everything that a file imports, inside its functions too."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # A compiled module has no imports to read.
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = package.rsplit(".", node.level - 1)[:1] if node.level else []
            for alias in node.names:
                yield ".".join(filter(None, [*parents, node.module, alias.name]))


def _find(name: str, own: set[str]) -> tuple[Path, str] | None:
    """The file that defines a name, with the package that it is in, if it is the user's."""
    top, *inner = name.split(".")
    try:
        spec = None if top == "teamspiel" else importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return None
    if spec is None:
        return None
    files = []
    for depth in range(len(inner), 0, -1):
        for folder in spec.submodule_search_locations or ():
            path, parts = Path(folder, *inner[:depth]), [top, *inner[:depth]]
            files += [(path / "__init__.py", parts), (Path(f"{path}.py"), parts[:-1])]
    files.append((Path(spec.origin or ""), [spec.parent or ""]))
    for file, package in files:
        if file.is_file():
            standard = top in sys.stdlib_module_names and file.is_relative_to(sys.base_prefix)
            is_library = standard or _INSTALLED.intersection(file.parts)
            return None if is_library and top not in own else (file, ".".join(package))
    return None
