"""Writing a statistics folder: all of its files, or none."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

from .._files import refuse_overwrite
from ..errors import InputError


def write_folder(out: Path, files: Mapping[str, str], *, force: bool = False) -> None:
    """Put the named texts in `out`, leaving its other files alone."""
    if not force:
        refuse_overwrite(out / name for name in files)
    if folders := [out / name for name in files if (out / name).is_dir()]:
        raise InputError(f"{folders[0]} is a folder. Move it, or choose another --out.")
    try:
        # Staged on the same disk, so that only renames remain once every file is complete.
        nearest = next(p for p in (out, *out.absolute().parents) if p.exists())
        with tempfile.TemporaryDirectory(prefix=".hwlp-", dir=nearest) as draft:
            for name, text in files.items():
                Path(draft, name).write_bytes(text.encode())
            out.mkdir(parents=True, exist_ok=True)
            for name in files:
                Path(draft, name).replace(out / name)
    except OSError as error:
        raise InputError(f"Cannot write {out}: {error.strerror}. Choose another place.") from None
