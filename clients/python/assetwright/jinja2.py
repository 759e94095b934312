"""`asset_tags(...)`, `asset_url(...)`, `asset_img` and `{% compress %}` for Jinja2."""
from __future__ import annotations

from collections.abc import Mapping

from jinja2 import Environment

from ._jinja_tags import add_tags
from .manifest import Manifest

__all__ = ["install"]


def install(environment: Environment, manifest: Manifest, live: bool = False) -> None:
    """Each file then comes once in a render, includes and macros counted."""
    add_tags(environment, manifest, lambda request: manifest.page(live=live, script_root=_root_path(request)))


def _root_path(request: object) -> str:
    """Starlette and FastAPI give templates the request, which knows the sub-path that a proxy serves them under."""
    scope = getattr(request, "scope", None)
    return str(scope.get("app_root_path", scope.get("root_path", ""))) if isinstance(scope, Mapping) else ""
