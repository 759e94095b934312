"""`asset_tags(...)` and `asset_url(...)` for Flask's templates."""
from __future__ import annotations

import os

from flask import Flask, has_request_context, request

from ._tags import Html
from .manifest import MANIFEST_NAME, Manifest, Page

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
        app.extensions["assetwright"] = manifest

        def page() -> Page:
            if not has_request_context():
                return manifest.page()
            if "assetwright.page" not in request.environ:
                request.environ["assetwright.page"] = manifest.page(live=app.debug, script_root=request.script_root)
            found: Page = request.environ["assetwright.page"]
            return found

        def asset_tags(*names: str, nonce: str | None = None, only: str | None = None) -> Html:
            own = getattr(request, "csp_nonce", None) if has_request_context() else None
            return page().tags(*names, nonce=nonce or own, only=only)

        app.add_template_global(asset_tags)
        app.add_template_global(lambda name: page().asset_url(name), "asset_url")
