"""What Django needs for live reload, while DEBUG is on and `assets dev` runs."""
from __future__ import annotations

from django.conf import settings
from django.template.autoreload import reset_loaders
from django.views import debug

from .._catalog import File
from .._tags import file_tag
from ..manifest import file_of
from . import get_manifest


def forget_templates(**_: object) -> None:
    """runserver notices a saved template up to a second later than the page reloads."""
    if settings.DEBUG and file_of(get_manifest()).live_script():
        reset_loaders()


def add_live_script(request: object = None, **_: object) -> None:
    """With the script, the debug page goes away once the template is fixed."""
    script = file_of(get_manifest()).live_script() if settings.DEBUG and request is not None else None
    if not script:
        return
    reporter = debug.get_exception_reporter_class(request)
    tag = file_tag(File(script, "js", is_async=True), None)

    def get_traceback_html(self: object) -> str:
        return f"{reporter.get_traceback_html(self)}{tag}"

    with_script = type(reporter.__name__, (reporter,), {"get_traceback_html": get_traceback_html})
    setattr(request, "exception_reporter_class", with_script)
