"""The Django app. A settings module may import it, so it reads no setting until it is used."""
from __future__ import annotations

import re

from .._catalog import ManifestError
from ..manifest import Manifest, file_of

__all__ = ["get_manifest", "immutable_file_test"]


def get_manifest() -> Manifest:
    """The manifest of the files that are being served, with the URLs that Django gives them."""
    from ._static import served_manifest

    return served_manifest()


def immutable_file_test(path: str, url: str) -> bool:
    """For WHITENOISE_IMMUTABLE_FILE_TEST: true for the build's versioned files, and for Django's own hashed names."""
    from ._static import storage

    parts = url.split("/")
    # The URL has a prefix before the file's name.
    names = ["/".join(parts[start:]) for start in range(1, len(parts))]
    hashed_names = getattr(storage(), "hashed_files", {})
    if any(hashed_names.get(_without_hash(name)) == name != _without_hash(name) for name in names):
        return True
    try:
        return any(map(file_of(get_manifest()).catalog().is_immutable, names))
    except ManifestError:
        return False


def _without_hash(name: str) -> str:
    return re.sub(r"\.[0-9a-f]{12}(?=(\.[^./]+)?$)", "", name)
