"""The postprocessor for django-sekizai's `{% render_block %}`."""
from __future__ import annotations

from django.template import Context

from ...django._pages import nonce_for, page_of
from .._block import compress_block

__all__ = ["compress"]


def compress(context: Context, data: str, name: str) -> str:
    """The tags keep their order, also those that load a remote file."""
    return compress_block(data, "file", lambda: page_of(context), lambda: nonce_for(None, context))
