from __future__ import annotations

from django.template import Context, Library, Node, NodeList, TemplateSyntaxError
from django.template.base import Parser, Token
from django.utils.safestring import mark_safe

from ...django._pages import nonce_for, page_of, scope_templates
from .._block import MODES, compress_block

register = Library()
scope_templates()


class CompressNode(Node):
    def __init__(self, nodelist: NodeList, mode: str) -> None:
        self.nodelist = nodelist
        self.mode = mode

    def render(self, context: Context) -> object:
        html = self.nodelist.render(context)
        return mark_safe(compress_block(html, self.mode, lambda: page_of(context), lambda: nonce_for(None, context)))


@register.tag
def compress(parser: Parser, token: Token) -> CompressNode:
    """The kind and the name are accepted and not needed: each tag says what it is, and the build names the files."""
    _, *args = token.split_contents()
    mode = args[1].strip("\"'") if len(args) > 1 else "file"
    if not 1 <= len(args) <= 3 or mode not in MODES:
        raise TemplateSyntaxError("Write {% compress css %} or {% compress js %}, then file, inline or preload.")
    nodelist = parser.parse(("endcompress",))
    parser.delete_first_token()
    return CompressNode(nodelist, mode)
