"""System checks for the set-ups that cannot work. They are warnings, so that migrate and the tests still run."""
from __future__ import annotations

import filecmp
import logging
import os
import re
from collections.abc import Callable, Iterator
from urllib.parse import urlsplit

from django.apps import apps
from django.conf import settings
from django.core import checks

from .._catalog import FROM_DEV, FROM_DEV_FIX, ManifestError
from .._host import name_within
from .._manifest_file import ManifestFile
from ..manifest import MANIFEST_NAME
from ._static import (
    built_manifest_path,
    collected_manifest_path,
    hashes_names,
    is_testing,
    static_folders,
    static_name_of,
    static_url,
    storage_class,
)

Messages = list[checks.CheckMessage]

_USE_OUR_STORAGE = (
    'Use "assetwright.django.storage.CompressedManifestStaticFilesStorage", or without WhiteNoise '
    '"assetwright.django.storage.ManifestStaticFilesStorage", or add KeepOutputsMixin from there to your own.'
)
_PACKAGE_IMPORT = re.compile(r"""^\s*@import\s+["']([\w@~][^"':]*)["']""", re.MULTILINE)
_VERSION_QUERY = re.compile(r"((v|ver|version|rev|t|q|h|hash|_)=[\w.-]*|[0-9a-f.]*)")


def _warning(number: int, message: str, hint: str) -> checks.CheckMessage:
    return checks.Warning(message, hint=hint, id=f"assetwright.W00{number}")


def _never_raising(check: Callable[[], Messages]) -> object:
    """Checks run before every command. A broken setting fails where it is used, with a better error."""

    def run(**_: object) -> Messages:
        try:
            return check()
        except Exception:
            logging.getLogger("assetwright").debug("%s could not run", check.__name__, exc_info=True)
            return []

    return run


@_never_raising
def check_manifest() -> Messages:
    if is_testing():
        return []
    path = built_manifest_path()
    try:
        catalog = ManifestFile(path if os.path.exists(path) else collected_manifest_path() or path).catalog()
    except ManifestError as error:
        return [_warning(1, str(error), "If it lies elsewhere, set ASSETWRIGHT_MANIFEST.")]
    is_in_root = settings.STATIC_ROOT and name_within(str(settings.STATIC_ROOT), path)
    has_sources = any(os.path.isdir(folder) for _, folder in static_folders()[:len(settings.STATICFILES_DIRS)])
    is_built_here = any(map(apps.is_installed, ("django_assets", "assetwright.compressor")))
    if is_in_root and (has_sources or is_built_here) and not _has_built_copy(path):
        message = "The build writes to STATIC_ROOT, so collectstatic --clear deletes its outputs."
        return [_warning(2, message, 'Set "directory" in the assets config to a folder of STATICFILES_DIRS.')]
    has_static_url = catalog.url.startswith(("/static/", str(settings.STATIC_URL)))
    is_elsewhere = getattr(settings, "ASSETWRIGHT_URL", None) or not has_static_url
    if not is_elsewhere and not static_name_of(os.path.join(catalog.directory, MANIFEST_NAME)):
        message = f"The build's folder {catalog.directory} is not among the static files, so nothing serves it."
        return [_warning(3, message, "Add it to STATICFILES_DIRS, or set ASSETWRIGHT_URL to where it is served.")]
    return []


def _has_built_copy(collected: str) -> bool:
    name = os.path.relpath(collected, settings.STATIC_ROOT)
    return any(os.path.exists(os.path.join(folder, name[len(prefix):])) for prefix, folder in static_folders())


@_never_raising
def check_storage() -> Messages:
    from .storage import KeepOutputsMixin

    if not hashes_names() or issubclass(storage_class(), KeepOutputsMixin):
        return []
    problems = []
    if getattr(settings, "WHITENOISE_KEEP_ONLY_HASHED_FILES", False):
        message = "WHITENOISE_KEEP_ONLY_HASHED_FILES makes collectstatic delete the bundles under their own names."
        problems.append(_warning(4, message, _USE_OUR_STORAGE))
    for path, name in _package_imports():
        message = f'{path} imports "{name}", which only the build can find, so collectstatic will fail.'
        hint = f"Move it to a folder that is not collected, and name that in loadPath. Or: {_USE_OUR_STORAGE}"
        problems.append(_warning(5, message, hint))
    return problems


def _package_imports() -> Iterator[tuple[str, str]]:
    from django.contrib.staticfiles.finders import find

    for path in _project_stylesheets():
        with open(path, encoding="utf-8", errors="replace") as source:
            imported = _PACKAGE_IMPORT.findall(source.read(20_000))
        beside = os.path.dirname(static_name_of(path) or "")
        for name in imported:
            if ".." not in name and not find(os.path.join(beside, re.sub(r"[?#].*", "", name))):
                yield path, name


def _project_stylesheets() -> Iterator[str]:
    for _, top in static_folders():
        if "-packages" in top:
            continue
        for folder, _, names in os.walk(top):
            paths = [os.path.join(folder, name) for name in names if name.endswith(".css")]
            yield from (path for path in paths if os.access(path, os.R_OK))


@_never_raising
def check_collected() -> Messages:
    built, collected = built_manifest_path(), collected_manifest_path()
    if not collected or not os.path.exists(built) or filecmp.cmp(built, collected, shallow=False):
        return []
    return [_warning(6, "The last build has not been collected, so pages link the one before.", "Run collectstatic.")]


@_never_raising
def check_signed_urls() -> Messages:
    """It starts the storage, so it is only for `check --deploy`."""
    query = urlsplit(static_url(MANIFEST_NAME) or "").query
    if getattr(settings, "ASSETWRIGHT_URL", None) or _VERSION_QUERY.fullmatch(query):
        return []
    message = (
        "The static storage signs its URLs. Stylesheets and modules name their fonts, images and chunks by "
        "relative URLs, which have no signature, so those requests will be refused."
    )
    hint = 'Make the static files public, and turn signing off: in django-storages, with "querystring_auth": False.'
    return [_warning(8, message, hint)]


@_never_raising
def check_testing() -> Messages:
    message = "ASSETWRIGHT_TESTING is on, so pages link no bundles."
    return [_warning(9, message, "Set it only in the settings of your tests.")] if is_testing() else []


@_never_raising
def check_development() -> Messages:
    paths = filter(None, (built_manifest_path(), collected_manifest_path()))
    return [_warning(7, FROM_DEV, FROM_DEV_FIX)] if any(map(is_from_dev, paths)) else []


def is_from_dev(manifest_path: str) -> bool:
    try:
        return ManifestFile(manifest_path).catalog().is_from_dev
    except ManifestError:
        return False
