"""Gives a Jinja2 environment the functions and tags, for plain Jinja2 and Flask alike."""
from __future__ import annotations

from collections.abc import Callable

from jinja2 import Environment, Undefined, nodes
from jinja2.ext import Extension
from jinja2.parser import Parser
from markupsafe import Markup

from ._jinja_scope import scope_templates
from ._render import Render, current_render, nonce_of
from ._tags import Html
from .compressor._block import compress_block
from .compressor.contrib.jinja2ext import FILTER, CompressorExtension
from .manifest import Manifest, Page


class _ImageExtension(Extension):
    """`{% asset_img "a.jpg" alt="" %}`, written as in Django, stands for `{{ asset_img("a.jpg", alt="") }}`."""

    tags = {"asset_img"}

    def parse(self, parser: Parser) -> nodes.Node:
        stream = parser.stream
        line = next(stream).lineno
        name = parser.parse_expression()
        keywords = []
        stream.skip_if("comma")
        while stream.current.type != "block_end":
            key = stream.expect("name").value
            stream.expect("assign")
            keywords.append(nodes.Keyword(key, parser.parse_expression()))
            stream.skip_if("comma")
        call = nodes.Call(nodes.Name("asset_img", "load"), [name], keywords, None, None)
        return nodes.Output([call]).set_lineno(line)


def add_tags(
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

    def asset_img(name: str, /, **attributes: object) -> Html:
        defined = {key: value for key, value in attributes.items() if not isinstance(value, Undefined)}
        return page().asset_img(name, **defined)

    def compress(html: object, mode: str) -> object:
        return Markup(compress_block(str(html), mode, page, lambda: nonce_for(None)))

    scope_templates(environment)
    environment.globals.update(asset_tags=asset_tags, asset_url=lambda name: page().asset_url(name))
    environment.globals.update(asset_img=asset_img)
    environment.add_extension(_ImageExtension)
    environment.filters[FILTER] = compress
    # An extension that has the tag already keeps it.
    if not any("compress" in each.tags for each in environment.extensions.values()):
        environment.add_extension(CompressorExtension)
