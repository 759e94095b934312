"""The Django app. A settings module may import it, so it reads no setting until it is used."""
from __future__ import annotations

import os
import re

from .._catalog import ManifestError
from ..manifest import MANIFEST_NAME, Manifest, manifest_at

__all__ = ["get_manifest", "immutable_file_test"]

_DJANGO_HASHED = re.compile(r"\.[0-9a-f]{12}\.[^./]+$")


def get_manifest() -> Manifest:
    """That of ASSETWRIGHT_MANIFEST, or else the first in STATICFILES_DIRS or STATIC_ROOT."""
    from django.conf import settings

    path = str(getattr(settings, "ASSETWRIGHT_MANIFEST", None) or "")
    if not path:
        places = (*settings.STATICFILES_DIRS, settings.STATIC_ROOT)
        folders = [str(each) for each in places if isinstance(each, (str, os.PathLike))]
        paths = [os.path.join(folder, MANIFEST_NAME) for folder in folders or ["static"]]
        path = next((each for each in paths if os.path.exists(each)), paths[0])
    return manifest_at(path, getattr(settings, "ASSETWRIGHT_URL", None))


def immutable_file_test(path: str, url: str) -> bool:
    """For WHITENOISE_IMMUTABLE_FILE_TEST: true for the build's versioned files, and for Django's own hashed names."""
    try:
        immutable = get_manifest()._catalog().immutable
    except ManifestError:
        immutable = set()
    parts = url.split("/")
    # The URL has a prefix before the file's path, and a file of a folder bundle has more after it.
    spans = ("/".join(parts[start:end + 1]) for start in range(len(parts)) for end in range(start, len(parts)))
    return not immutable.isdisjoint(spans) or _DJANGO_HASHED.search(url) is not None
