from __future__ import annotations

from collections.abc import Callable

from jinja2 import Environment, nodes
from jinja2.ext import Extension
from jinja2.parser import Parser
from markupsafe import Markup

from ..manifest import Page
from ._block import MODES, compress_block


def add_compress_tag(environment: Environment, page: Callable[[], Page], nonce: Callable[[], object]) -> None:
    """An extension that has the tag already keeps it."""

    class CompressExtension(Extension):
        tags = {"compress"}

        def parse(self, parser: Parser) -> nodes.Node:
            line = next(parser.stream).lineno
            words = []
            while parser.stream.current.type != "block_end":
                token = next(parser.stream)
                words += [] if token.type == "comma" else [token.value]
            mode = words[1] if len(words) > 1 else "file"
            if not words or mode not in MODES:
                parser.fail("Write {% compress css %} or {% compress js %}, then file, inline or preload.", line)
            body = parser.parse_statements(("name:endcompress",), drop_needle=True)
            parser.stream.skip_if(f"name:{words[0]}")
            # A filter block, unlike a call block, may hold blocks that other templates fill.
            call = nodes.Filter(None, "_assetwright_compress", [nodes.Const(mode)], [], None, None)
            return nodes.FilterBlock(body, call).set_lineno(line)

    def compress(html: object, mode: str) -> object:
        return Markup(compress_block(str(html), mode, page, nonce))

    if not any("compress" in each.tags for each in environment.extensions.values()):
        environment.filters["_assetwright_compress"] = compress
        environment.add_extension(CompressExtension)
