"""Asks Django where the static files are, which of them are being served, and under which URLs."""
from __future__ import annotations

import os
from contextlib import suppress
from copy import copy
from functools import lru_cache
from urllib.parse import quote, urljoin

import django
from django.apps import apps
from django.conf import settings
from django.utils.module_loading import import_string

from .._catalog import ManifestError
from .._host import Host, name_within
from ..manifest import MANIFEST_NAME, Manifest, file_of


def static_folders() -> list[tuple[str, str]]:
    """The folders that collectstatic takes, each with the prefix of its names."""
    pairs = [each if isinstance(each, (list, tuple)) else ("", each) for each in settings.STATICFILES_DIRS]
    listed = [(f"{prefix}/" if prefix else "", os.path.abspath(folder)) for prefix, folder in pairs]
    return listed + [("", os.path.join(app.path, "static")) for app in apps.app_configs.values()]


def static_name_of(path: str) -> str | None:
    """What `{% static %}` calls a file, if it is collected or lies in STATIC_ROOT."""
    collected = [("", str(settings.STATIC_ROOT))] if settings.STATIC_ROOT else []
    for prefix, folder in static_folders() + collected:
        name = name_within(folder, path)
        if name:
            return prefix + name
    return None


def built_manifest_path() -> str:
    path = getattr(settings, "ASSETWRIGHT_MANIFEST", None)
    if path:
        return os.path.abspath(str(path))
    folders = [folder for _, folder in static_folders()[:len(settings.STATICFILES_DIRS)]]
    folders += [str(settings.STATIC_ROOT)] if settings.STATIC_ROOT else []
    paths = [os.path.abspath(os.path.join(folder, MANIFEST_NAME)) for folder in folders or ["static"]]
    return next((each for each in paths if os.path.exists(each)), paths[0])


def collected_manifest_path() -> str | None:
    name = static_name_of(built_manifest_path())
    path = name and settings.STATIC_ROOT and os.path.abspath(os.path.join(settings.STATIC_ROOT, name))
    return path if path and os.path.exists(path) else None


def served_manifest() -> Manifest:
    """In production the files come from the last collectstatic, and so must the manifest."""
    serves_sources = settings.DEBUG or getattr(settings, "WHITENOISE_USE_FINDERS", False)
    path = (None if serves_sources else collected_manifest_path()) or built_manifest_path()
    manifest = _manifest_at(path, getattr(settings, "ASSETWRIGHT_URL", None))
    if not is_testing():
        file_of(manifest).is_pinned = _serves_what_it_saw_at_start() or (not settings.DEBUG and _is_remote())
    return manifest


@lru_cache(maxsize=None)
def _manifest_at(path: str, base_url: str | None) -> Manifest:
    manifest = Manifest(path, base_url)
    file_of(manifest).host = _DjangoHost()
    return manifest


def whitenoise_middleware() -> list[str]:
    return [name for name in settings.MIDDLEWARE or [] if "whitenoise" in name.lower() or "servestatic" in name.lower()]


def _serves_what_it_saw_at_start() -> bool:
    own = (getattr(settings, f"{prefix}_AUTOREFRESH", settings.DEBUG) for prefix in ("WHITENOISE", "SERVESTATIC"))
    return bool(whitenoise_middleware()) and not any(own)


def _is_remote() -> bool:
    from django.core.files.storage import FileSystemStorage

    return _has_storage() and not issubclass(storage_class(), FileSystemStorage)


def pin_manifest() -> None:
    """Reads the manifest at the moment when WhiteNoise lists its files."""
    _manifest_at.cache_clear()
    try:
        file_of(served_manifest()).catalog()
    except ManifestError:
        pass


def _has_storage() -> bool:
    return bool(apps.apps_ready and apps.is_installed("django.contrib.staticfiles") and settings.STATIC_URL)


def storage_name() -> str:
    if django.VERSION < (4, 2):
        return str(settings.STATICFILES_STORAGE)
    from django.core.files.storage import storages

    return str(storages.backends["staticfiles"]["BACKEND"])


def storage_class() -> type:
    """Asking the class spares starting the storage, which may contact a server or need credentials."""
    found = import_string(storage_name())
    return found if isinstance(found, type) else object


def hashes_names() -> bool:
    from django.contrib.staticfiles.storage import HashedFilesMixin

    return _has_storage() and issubclass(storage_class(), HashedFilesMixin)


def storage() -> object:
    if not _has_storage():
        return None
    from django.contrib.staticfiles.storage import staticfiles_storage
    from django.utils.functional import empty

    if staticfiles_storage._wrapped is empty:
        staticfiles_storage._setup()
    return staticfiles_storage._wrapped


def static_url(name: str) -> str | None:
    """As `{% static %}`, but with no second hash: Django would rewrite the content, and chunks name each other."""
    found = storage()
    if found is None:
        return urljoin(settings.STATIC_URL, quote(name)) if settings.STATIC_URL else None
    return str(getattr(_without_hashing(found), "url")(name))


def _without_hashing(found: object) -> object:
    """A copy of a hashing storage in which each file keeps its name. Its `url` is still the project's own."""
    if not hasattr(found, "stored_name"):
        return found
    if "_assetwright_plain" not in vars(found):
        plain = copy(found)
        setattr(plain, "stored_name", lambda name: name)
        setattr(found, "_assetwright_plain", plain)
    return getattr(found, "_assetwright_plain")


def is_testing() -> bool:
    return bool(getattr(settings, "ASSETWRIGHT_TESTING", False))


class _DjangoHost(Host):
    def is_debug(self) -> bool:
        return bool(settings.DEBUG)

    def is_testing(self) -> bool:
        return is_testing()

    def url_of(self, file: str) -> str | None:
        name = static_name_of(file)
        return static_url(name) if name else None

    def static_prefixes(self) -> list[str]:
        url = _sample_url().partition("?")[0]
        of_storage = url[:-len(MANIFEST_NAME)] if url.endswith(MANIFEST_NAME) else ""
        return [prefix for prefix in (of_storage, settings.STATIC_URL) if prefix]

    def find_source(self, name: str) -> str | None:
        from django.contrib.staticfiles.finders import find

        return find(name) or None

    def static_query(self) -> str:
        return _sample_url().partition("?")[2]


def _sample_url() -> str:
    # A storage's own `url` may refuse a file that is not there, as the manifest is until it is collected.
    with suppress(Exception):
        return "" if is_testing() else static_url(MANIFEST_NAME) or ""
    return ""
