"""Writing a set of files whole or not at all."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path

from upcross.errors import InputError


def write_files(folder: Path, contents: Mapping[str, bytes]) -> None:
    """Write `contents`, by file name, into `folder`. No file appears until all are on disk."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in contents:
            if (folder / name).is_dir():
                raise InputError(f"cannot write {folder / name}: a folder has that name")
        with tempfile.TemporaryDirectory(dir=folder, prefix=".upcross-") as staging:
            for name, content in contents.items():
                Path(staging, name).write_bytes(content)
            for name in contents:
                Path(staging, name).replace(folder / name)
    except OSError as error:
        reason = "it is a file" if folder.is_file() else os.strerror(error.errno or 0).lower()
        raise InputError(f"cannot write into the folder {folder}: {reason}") from None
