"""Emitted modules kept in the user's cache folder, by content.

An entry is a folder with the module and a seal, which is written only once the module has passed
its check. Writes are atomic and every process writes the same bytes, so none needs a lock.
"""

import atexit
import hashlib
import json
import os
import pickletools
import shutil
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from types import ModuleType

import platformdirs

import upcross
from upcross.errors import InputError
from upcross.files import write_files

FORMAT_VERSION = 1


def cached_module(
    content: str, emit: Callable[[], str], check: Callable[[ModuleType], dict[str, object]]
) -> tuple[ModuleType, dict[str, object]]:
    """The module for `content`, a full description of what it is derived from, and its findings.

    Unless a sound entry exists, `emit` gives the source and `check` tests the imported module.
    `check` raises if the module is wrong, and otherwise returns findings that JSON can hold.
    """
    key = _digest(f"{FORMAT_VERSION}\n{_toolchain()}\n{content}".encode())[:32]
    name, folder = f"upcross_built_{key}", _writable(cache_folder() / key)
    path, seal_path = folder / f"{name}.py", folder / "seal.json"
    _drop_damaged_machine_code(folder)
    try:
        source, seal = path.read_bytes(), json.loads(seal_path.read_bytes())
        if seal == _seal(source, seal["findings"]):
            return _imported(name, path, source), seal["findings"]
    except (OSError, ValueError, KeyError, TypeError):
        pass
    source = emit().encode()
    write_files(folder, {path.name: source})
    module = _imported(name, path, source)
    findings = json.loads(json.dumps(check(module)))
    write_files(folder, {seal_path.name: json.dumps(_seal(source, findings)).encode()})
    return module, findings


def cache_folder() -> Path:
    """`UPCROSS_CACHE` if it is set, or else the platform's cache folder for upcross."""
    return Path(os.environ.get("UPCROSS_CACHE") or platformdirs.user_cache_dir("upcross")).resolve()


def _seal(source: bytes, findings: object) -> dict[str, object]:
    digest = _digest(source + json.dumps(findings).encode())
    return {"format_version": FORMAT_VERSION, "digest": digest, "findings": findings}


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@cache
def _toolchain() -> str:
    """A digest of everything that turns a description into source, so an edit voids the cache."""
    parts = ("symbolic/*.py", "derivations/*.py", "templates/*.j2")
    paths = [p for root in upcross.__path__ for part in parts for p in Path(root).glob(part)]
    paths.sort(key=lambda path: path.parts[-2:])
    return version("sympy") + _digest(b"".join(path.read_bytes() for path in paths))


def _writable(folder: Path) -> Path:
    """`folder`, or a stand-in that lasts for this process if the cache cannot be written."""
    try:
        write_files(folder, {})
    except InputError:
        return _scratch() / folder.name
    return folder


@cache
def _scratch() -> Path:
    folder = tempfile.mkdtemp(prefix="upcross-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _drop_damaged_machine_code(folder: Path) -> None:
    """numba raises on a cache file that is cut short or garbled, but compiles again without it."""
    for path in folder.glob("__pycache__/*.nb[ic]"):
        try:
            with path.open("rb") as stream:
                while True:
                    list(pickletools.genops(stream))
                    if not stream.peek(1):
                        break
        except (OSError, ValueError):
            path.unlink(missing_ok=True)


def _imported(name: str, path: Path, source: bytes) -> ModuleType:
    """Run the very bytes that were checked, and not a bytecode file that may have been damaged."""
    loaded = sys.modules.get(name)
    if loaded and loaded.__file__ == str(path):
        return loaded
    module = ModuleType(name)
    module.__file__ = str(path)
    exec(compile(source, path, "exec"), vars(module))
    # numba finds the module of a cached function by its name.
    sys.modules[name] = module
    return module
