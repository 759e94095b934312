"""`{% compress %}` for Jinja2."""
from __future__ import annotations

from jinja2 import Environment, nodes
from jinja2.ext import Extension
from jinja2.parser import Parser
from markupsafe import Markup

from ..._jinja_scope import scope_templates
from .._block import MODES, compress_block

__all__ = ["CompressorExtension"]

FILTER = "_assetwright_compress"


class CompressorExtension(Extension):
    """It follows Django's manifest, unless `assetwright.jinja2.install` or `Assets` gives the environment another."""

    tags = {"compress"}

    def __init__(self, environment: Environment) -> None:
        super().__init__(environment)
        scope_templates(environment)
        environment.filters.setdefault(FILTER, _compress_in_django)

    def parse(self, parser: Parser) -> nodes.Node:
        line = next(parser.stream).lineno
        words = []
        while parser.stream.current.type != "block_end":
            token = next(parser.stream)
            if token.type != "comma":
                words.append(token.value)
        mode = words[1] if len(words) > 1 else "file"
        if not words or mode not in MODES:
            parser.fail("Write {% compress css %} or {% compress js %}, then file, inline or preload.", line)
        body = parser.parse_statements(("name:endcompress",), drop_needle=True)
        parser.stream.skip_if(f"name:{words[0]}")
        # A filter block, unlike a call block, may hold blocks that other templates fill.
        call = nodes.Filter(None, FILTER, [nodes.Const(mode)], [], None, None)
        return nodes.FilterBlock(body, call).set_lineno(line)


def _compress_in_django(html: object, mode: str) -> object:
    from django.template import Context

    from ...django._pages import nonce_for, page_of

    context = Context()
    return Markup(compress_block(str(html), mode, lambda: page_of(context), lambda: nonce_for(None, context)))
