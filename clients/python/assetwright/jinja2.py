"""`asset_tags(...)`, `asset_url(...)` and `{% compress %}` for Jinja2."""
from __future__ import annotations

from collections.abc import AsyncGenerator, Callable, Iterator, Mapping

from jinja2 import Environment, Undefined

from ._render import Render, current_render, nonce_of, rendering, streamed, streamed_async
from ._tags import Html
from .compressor._jinja2 import add_compress_tag
from .manifest import Manifest, Page

__all__ = ["install"]


def install(environment: Environment, manifest: Manifest, live: bool = False) -> None:
    """Each file then comes once in a render, includes and macros counted."""
    _install(environment, manifest, lambda request: manifest.page(live=live, script_root=_root_path(request)))


def _root_path(request: object) -> str:
    """Starlette and FastAPI give templates the request, which knows the sub-path that a proxy serves them under."""
    scope = getattr(request, "scope", None)
    return str(scope.get("app_root_path", scope.get("root_path", ""))) if isinstance(scope, Mapping) else ""


def _install(
    environment: Environment,
    manifest: Manifest,
    new_page: Callable[[object], Page],
    current_request: Callable[[], object] = lambda: None,
) -> None:
    def page() -> Page:
        render = current_render() or Render()
        return render.page(manifest.path, lambda: new_page(render.request))

    def nonce_for(given: object) -> object:
        request = current_request() or (current_render() or Render()).request
        return nonce_of(None if isinstance(given, Undefined) else given, request)

    def asset_tags(
        *names: str, nonce: object = None, only: str | None = None, requires: bool = True, **attributes: object
    ) -> Html:
        return page().tags(*names, nonce=nonce_for(nonce), only=only, requires=requires, **attributes)

    _scope_templates(environment)
    environment.globals.update(asset_tags=asset_tags, asset_url=lambda name: page().asset_url(name))
    add_compress_tag(environment, page, lambda: nonce_for(None))


def _scope_templates(environment: Environment) -> None:
    base = environment.template_class

    def start(args: tuple[object, ...], values: dict[str, object]) -> Render:
        given = args[0] if args and isinstance(args[0], Mapping) else {}
        return current_render() or Render(values.get("request", given.get("request")))

    def render(template: object, /, *args: object, **values: object) -> object:
        with rendering(start(args, values)):
            return base.render(template, *args, **values)

    async def render_async(template: object, /, *args: object, **values: object) -> object:
        with rendering(start(args, values)):
            return await base.render_async(template, *args, **values)

    def generate(template: object, /, *args: object, **values: object) -> Iterator[str]:
        return streamed(base.generate(template, *args, **values), start(args, values))

    def generate_async(template: object, /, *args: object, **values: object) -> AsyncGenerator[str, None]:
        return streamed_async(base.generate_async(template, *args, **values), start(args, values))

    methods = {each.__name__: each for each in (render, render_async, generate, generate_async)}
    environment.template_class = type(base.__name__, (base,), methods)
    if environment.cache is not None:
        environment.cache.clear()
