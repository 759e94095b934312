"""`asset_tags(...)` and `asset_url(...)` for plain Jinja2."""
from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from jinja2 import Environment

from ._tags import Html
from .manifest import Manifest, Page

__all__ = ["install"]


def install(environment: Environment, manifest: Manifest, live: bool = False) -> None:
    """Call it before any template is loaded. Each file then comes once in a render, includes and macros counted."""
    rendering: ContextVar[list[Page] | None] = ContextVar("assetwright", default=None)

    @contextmanager
    def one_page() -> Iterator[None]:
        outer = rendering.get()
        rendering.set([] if outer is None else outer)
        try:
            yield
        finally:
            rendering.set(outer)

    def render(template: object, *args: object, **values: object) -> object:
        with one_page():
            return base.render(template, *args, **values)

    async def render_async(template: object, *args: object, **values: object) -> object:
        with one_page():
            return await base.render_async(template, *args, **values)

    def page() -> Page:
        pages = rendering.get()
        if pages is None:
            return manifest.page(live=live)
        if not pages:
            pages.append(manifest.page(live=live))
        return pages[0]

    def asset_tags(*names: str, nonce: str | None = None, only: str | None = None) -> Html:
        return page().tags(*names, nonce=nonce, only=only)

    base = environment.template_class
    environment.template_class = type(base.__name__, (base,), {"render": render, "render_async": render_async})
    environment.globals.update(asset_tags=asset_tags, asset_url=lambda name: page().asset_url(name))
