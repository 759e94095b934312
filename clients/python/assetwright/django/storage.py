"""Storages that hash static files as Django's and WhiteNoise's do, and leave the build's outputs as they are."""
from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator

from django.contrib.staticfiles import storage

from .._catalog import ManifestError
from .._manifest_file import ManifestFile
from ..manifest import MANIFEST_NAME
from ._static import built_manifest_path, static_name_of

__all__ = ["KeepOutputsMixin", "ManifestStaticFilesStorage"]


class KeepOutputsMixin:
    """Put it first among the bases of a storage that hashes names. Outputs have their versions already."""

    def _post_process(
        self, paths: dict[str, object], adjustable_paths: list[str], hashed_files: dict[str, str]
    ) -> Iterator[tuple[str, object, object, bool]]:
        is_output = _output_test()
        outputs = {name for name in paths if is_output(name.replace("\\", "/"))}
        for name in outputs:
            clean = name.replace("\\", "/")
            hashed_files[clean] = clean
            yield name, clean, False, False
        others = {name: source for name, source in paths.items() if name not in outputs}
        yield from getattr(super(), "_post_process")(others, adjustable_paths, hashed_files)

    def url_converter(self, *args: object) -> Callable[[re.Match[str]], str]:
        convert: Callable[[re.Match[str]], str] = getattr(super(), "url_converter")(*args)

        def convert_or_keep(match: re.Match[str]) -> str:
            try:
                return convert(match)
            except ValueError:
                # A source may import a package, which only the build can find.
                if re.match(r"""@import\s*["'][\w@~]""", match[0]):
                    return match[0]
                raise

        return convert_or_keep


def _output_test() -> Callable[[str], bool]:
    path = built_manifest_path()
    try:
        catalog = ManifestFile(path).catalog()
    except ManifestError:
        return lambda name: False
    prefix = (static_name_of(os.path.join(catalog.directory, MANIFEST_NAME)) or "")[:-len(MANIFEST_NAME)]
    own_name = static_name_of(path)
    return lambda name: name == own_name or (name.startswith(prefix) and catalog.is_output(name[len(prefix):]))


class ManifestStaticFilesStorage(KeepOutputsMixin, storage.ManifestStaticFilesStorage):
    pass


try:
    from whitenoise import storage as whitenoise
except ImportError:
    pass
else:

    class CompressedManifestStaticFilesStorage(KeepOutputsMixin, whitenoise.CompressedManifestStaticFilesStorage):
        pass

    __all__.append("CompressedManifestStaticFilesStorage")
