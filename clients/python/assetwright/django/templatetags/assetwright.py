from __future__ import annotations

from django.conf import settings
from django.template import Context, Library

from ...manifest import Page
from .. import get_manifest

register = Library()


def _request(context: Context) -> object:
    return getattr(context, "request", None) or context.get("request")


def _page(context: Context) -> Page:
    """One for the request. Without a request, one for the render, which included templates share."""
    state = getattr(_request(context), "__dict__", context.render_context.dicts[0])
    if "_assetwright_page" not in state:
        state["_assetwright_page"] = get_manifest().page(live=settings.DEBUG)
    page: Page = state["_assetwright_page"]
    return page


@register.simple_tag(takes_context=True)
def asset_tags(context: Context, *names: str, nonce: object = None, only: str | None = None) -> object:
    # django-csp and Django itself give a lazy nonce, which is false until it is made a string.
    nonces = (nonce, getattr(_request(context), "csp_nonce", None), context.get("csp_nonce"))
    given = [each for each in nonces if each is not None]
    return _page(context).tags(*names, nonce=str(given[0]) if given else None, only=only)


@register.simple_tag(takes_context=True)
def asset_url(context: Context, name: str) -> str:
    return _page(context).asset_url(name)
