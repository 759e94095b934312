from __future__ import annotations

from django.template import Context, Library

from .._pages import nonce_for, page_of, scope_templates

register = Library()
scope_templates()


@register.simple_tag(takes_context=True)
def asset_tags(
    context: Context,
    *names: str,
    nonce: object = None,
    only: str | None = None,
    requires: bool = True,
    **attributes: object,
) -> object:
    return page_of(context).tags(*names, nonce=nonce_for(nonce, context), only=only, requires=requires, **attributes)


@register.simple_tag(takes_context=True)
def asset_url(context: Context, name: str) -> str:
    return page_of(context).asset_url(name)


@register.simple_tag(takes_context=True)
def asset_img(context: Context, source: str, **attributes: object) -> object:
    return page_of(context).asset_img(source, **attributes)
