"""Gives each outermost render of a Jinja2 template one page."""
from __future__ import annotations

from collections.abc import AsyncGenerator, Iterator, Mapping

from jinja2 import Environment

from ._render import Render, current_render, rendering, streamed, streamed_async


def scope_templates(environment: Environment) -> None:
    base = environment.template_class
    if hasattr(base, "assetwright_scoped"):
        return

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

    renderers = (render, render_async, generate, generate_async)
    methods: dict[str, object] = {each.__name__: each for each in renderers}
    methods["assetwright_scoped"] = True
    environment.template_class = type(base.__name__, (base,), methods)
    if environment.cache is not None:
        environment.cache.clear()
