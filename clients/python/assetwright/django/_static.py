"""Asks Django where the static files are, which of them are being served, and under which URLs."""
from __future__ import annotations

import os
from functools import lru_cache
from urllib.parse import quote, urljoin

from django.apps import apps
from django.conf import settings

from .._catalog import ManifestError
from ..manifest import MANIFEST_NAME, Host, Manifest, name_within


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
    manifest._is_pinned = _serves_what_it_saw_at_start() or (not settings.DEBUG and _is_remote())
    return manifest


@lru_cache(maxsize=None)
def _manifest_at(path: str, base_url: str | None) -> Manifest:
    manifest = Manifest(path, base_url)
    manifest._host = _DjangoHost()
    return manifest


def whitenoise_middleware() -> list[str]:
    return [name for name in settings.MIDDLEWARE or [] if "whitenoise" in name.lower() or "servestatic" in name.lower()]


def _serves_what_it_saw_at_start() -> bool:
    own = (getattr(settings, f"{prefix}_AUTOREFRESH", settings.DEBUG) for prefix in ("WHITENOISE", "SERVESTATIC"))
    return bool(whitenoise_middleware()) and not any(own)


def _is_remote() -> bool:
    from django.core.files.storage import FileSystemStorage

    found = storage()
    return found is not None and not isinstance(found, FileSystemStorage)


def pin_manifest() -> None:
    """Reads the manifest at the moment when WhiteNoise lists its files."""
    _manifest_at.cache_clear()
    try:
        served_manifest()._catalog()
    except ManifestError:
        pass


def storage() -> object:
    if not apps.apps_ready or not apps.is_installed("django.contrib.staticfiles") or not settings.STATIC_URL:
        return None
    from django.contrib.staticfiles.storage import staticfiles_storage
    from django.utils.functional import empty

    if staticfiles_storage._wrapped is empty:
        staticfiles_storage._setup()
    return staticfiles_storage._wrapped


def static_url(name: str) -> str | None:
    """As `{% static %}`, but with no second hash: Django would rewrite the content, and chunks name each other."""
    from django.contrib.staticfiles.storage import HashedFilesMixin

    found = storage()
    if found is None:
        return urljoin(settings.STATIC_URL, quote(name)) if settings.STATIC_URL else None
    plain = super(HashedFilesMixin, found) if isinstance(found, HashedFilesMixin) else found
    return str(getattr(plain, "url")(name))


class _DjangoHost(Host):
    def is_debug(self) -> bool:
        return bool(settings.DEBUG)

    def url_of(self, file: str) -> str | None:
        name = static_name_of(file)
        return static_url(name) if name else None

    def static_prefixes(self) -> list[str]:
        of_storage = (static_url("x") or "").partition("?")[0][:-1]
        return [prefix for prefix in (of_storage, settings.STATIC_URL) if prefix]
