"""`asset_tags(...)`, `asset_url(...)`, `asset_img` and `{% compress %}` for the templates of Flask and Quart."""
from __future__ import annotations

import os
from importlib import import_module
from typing import TYPE_CHECKING
from urllib.parse import quote

from werkzeug.routing import BuildError

from ._catalog import ManifestError
from ._host import Host, name_within
from ._jinja_tags import add_tags
from .manifest import MANIFEST_NAME, Manifest, Page, file_of

if TYPE_CHECKING:
    from flask import Flask, Response

__all__ = ["Assets"]


class Assets:
    """The manifest is `manifest`, or the setting ASSETWRIGHT_MANIFEST, or the one in the static folder."""

    def __init__(
        self,
        app: Flask | None = None,
        manifest: str | os.PathLike[str] | None = None,
        base_url: str | None = None,
    ) -> None:
        self._path = manifest
        self._base_url = base_url
        if app is not None:
            self.init_app(app)

    def init_app(self, app: Flask) -> None:
        default = os.path.join(app.static_folder or "static", MANIFEST_NAME)
        path = os.path.join(app.root_path, self._path or app.config.get("ASSETWRIGHT_MANIFEST") or default)
        manifest = Manifest(path, self._base_url or app.config.get("ASSETWRIGHT_URL"))
        host = _FlaskHost(app)
        file_of(manifest).host = host
        app.extensions["assetwright"] = manifest

        def new_page(_: object) -> Page:
            request = host.request()
            script_root = str(getattr(request, "script_root", ""))
            return manifest.page(live=app.debug and request is not None, script_root=script_root)

        add_tags(app.jinja_env, manifest, new_page, host.request)
        app.after_request(lambda response: host.add_headers(response, manifest))


class _FlaskHost(Host):
    def __init__(self, app: Flask) -> None:
        self._app = app
        is_quart = any(each.__module__.startswith("quart.") for each in type(app).__mro__)
        self._framework = import_module("quart" if is_quart else "flask")

    def request(self) -> object:
        return self._framework.request._get_current_object() if self._framework.has_request_context() else None

    def is_debug(self) -> bool:
        return bool(self._app.debug)

    def is_testing(self) -> bool:
        return bool(self._app.config.get("ASSETWRIGHT_TESTING"))

    def url_of(self, file: str) -> str | None:
        for endpoint, folder in self._static_folders().items():
            name = name_within(folder, file)
            prefix = name and self._prefix_of(endpoint)
            if name and prefix:
                return prefix + quote(name, safe="/;,:@&=+$!*")
        return None

    def static_prefixes(self) -> list[str]:
        prefix = self._prefix_of("static")
        return [prefix] if prefix else []

    def add_headers(self, response: Response, manifest: Manifest) -> Response:
        request = self._framework.request
        folder = self._static_folders().get(request.endpoint) if str(request.endpoint).endswith("static") else None
        if not folder or response.status_code not in (200, 206, 304):
            return response
        try:
            file = os.path.join(folder, request.view_args.get("filename", ""))
            catalog = file_of(manifest).catalog()
        except ManifestError:
            return response
        name = name_within(catalog.directory, file)
        if name and catalog.is_immutable(name):
            response.headers["Cache-Control"] = "public, max-age=31536000, immutable"
            response.headers.pop("Expires", None)
        if name and catalog.is_output(name):
            # The page may be on another subdomain, and browsers check integrity only with CORS.
            response.headers.setdefault("Access-Control-Allow-Origin", "*")
        return response

    def _static_folders(self) -> dict[str, str]:
        owners = {"static": self._app, **{f"{name}.static": each for name, each in self._app.blueprints.items()}}
        return {endpoint: str(owner.static_folder) for endpoint, owner in owners.items() if owner.static_folder}

    def _prefix_of(self, endpoint: str) -> str | None:
        """A query that the application adds to static URLs is left out: chunks name each other without one."""
        try:
            url = str(self._framework.url_for(endpoint, filename=MANIFEST_NAME)).partition("?")[0]
        except (RuntimeError, BuildError, OSError):
            return None
        return url[:-len(MANIFEST_NAME)] if url.endswith(MANIFEST_NAME) else None
