"""Has webassets link what assetwright built, and build nothing itself."""
from __future__ import annotations

import os

from webassets import Bundle
from webassets.env import BaseEnvironment

from ._catalog import Catalog, File, ManifestError
from ._webassets_names import names_of
from .manifest import MANIFEST_NAME, Manifest, manifest_at, printer_of

__all__ = ["prebuilt"]

_own_urls = Bundle.urls


def prebuilt(env: BaseEnvironment, manifest: str | os.PathLike[str] | None = None, base_url: str | None = None) -> None:
    """The manifest is `manifest`, or the setting ASSETWRIGHT_MANIFEST, or the one in the environment's directory."""
    env._assetwright = (manifest, base_url)
    # Template tags make bundles of their own, so the class is the one place that all of them pass.
    Bundle.urls = _urls


def _urls(bundle: Bundle, *args: object, **options: object) -> object:
    env = bundle.env
    if not hasattr(env, "_assetwright"):
        return _own_urls(bundle, *args, **options)
    if env.config.get("ASSETWRIGHT_TESTING"):
        return []
    printer = printer_of(_manifest_of(env).page(live=_is_debug(env), script_root=_script_root(env)))
    files = [printer.served(file) for file in _files(bundle, env, printer.catalog)]
    if options.get("calculate_sri"):
        return [{"uri": file.url, "sri": file.integrity} for file in files]
    return [file.url for file in files]


def _manifest_of(env: BaseEnvironment) -> Manifest:
    path, base_url = env._assetwright
    # A CDN is often set only where the application runs.
    cdn = env.config.get("url") if "//" in str(env.config.get("url")) else None
    base_url = base_url or env.config.get("ASSETWRIGHT_URL") or cdn
    of_django = None if path else _django_manifest(env)
    if of_django:
        return manifest_at(of_django.path, base_url) if base_url else of_django
    path = path or env.config.get("ASSETWRIGHT_MANIFEST") or os.path.join(env.directory, MANIFEST_NAME)
    return manifest_at(os.fspath(path), base_url)


def _django_manifest(env: BaseEnvironment) -> Manifest | None:
    if not type(env).__module__.startswith("django_assets"):
        return None
    from .django import get_manifest

    manifest = get_manifest()
    return manifest if os.path.exists(manifest.path) else None


def _is_debug(env: BaseEnvironment) -> bool:
    return bool(env.debug or (hasattr(type(env), "_app") and getattr(env, "_app").debug))


def _script_root(env: BaseEnvironment) -> str:
    """Flask-Assets puts its URLs under the application's sub-path."""
    if not hasattr(type(env), "_app"):
        return ""
    from flask import has_request_context, request

    return str(request.script_root) if has_request_context() else ""


def _files(bundle: Bundle, env: BaseEnvironment, catalog: Catalog) -> list[File]:
    names = names_of(bundle, env)
    for name in names:
        if ("bundle", name) in catalog.resources:
            return catalog.resources["bundle", name].files
    if bundle.output or bundle.filters:
        cure = 'Run "assets build"; for a bundle that a template tag defines, name the template in "templates" first.'
        raise ManifestError(f'bundle "{names[0]}" is not in the manifest. {cure}')
    files: list[File] = []
    for item in bundle.contents:
        if isinstance(item, Bundle):
            files += _files(item, env, catalog)
        else:
            # With no output and no filter, webassets only lists the file.
            files += [File(url, "") for url in _own_urls(Bundle(item, env=env))]
    return files
