from __future__ import annotations

from functools import lru_cache, wraps

from django.apps import AppConfig
from django.core import checks, signals
from django.utils.module_loading import import_string

from .._catalog import FROM_DEV, FROM_DEV_FIX
from . import _checks
from ._live import add_live_script, forget_templates
from ._pages import scope_templates
from ._static import built_manifest_path, pin_manifest, whitenoise_middleware


class AssetwrightConfig(AppConfig):
    name = "assetwright.django"
    label = "assetwright"

    def ready(self) -> None:
        set_up()


def set_up() -> None:
    for check in (_checks.check_manifest, _checks.check_storage):
        checks.register(check, "staticfiles")
    for check in (_checks.check_collected, _checks.check_development, _checks.check_signed_urls, _checks.check_testing):
        checks.register(check, "staticfiles", deploy=True)
    _warn_when_collecting()
    signals.request_started.connect(forget_templates)
    signals.got_request_exception.connect(add_live_script)
    scope_templates()
    for name in whitenoise_middleware():
        _pin_when_started(name)


@lru_cache(maxsize=None)
def _warn_when_collecting() -> None:
    """A check would speak in runserver too, and a command of our own would depend on the order of the apps."""
    from django.contrib.staticfiles.management.commands.collectstatic import Command

    own = Command.collect

    @wraps(own)
    def collect(command: Command) -> object:
        if _checks.is_from_dev(built_manifest_path()):
            command.stderr.write(f"assetwright: warning: {FROM_DEV} {FROM_DEV_FIX}")
        return own(command)

    setattr(Command, "collect", collect)


@lru_cache(maxsize=None)
def _pin_when_started(name: str) -> None:
    """Neither Django nor WhiteNoise tells when the files are listed. `ready` is too soon if the process collects."""
    middleware = import_string(name)
    start = middleware.__init__

    @wraps(start)
    def init(*args: object, **options: object) -> None:
        pin_manifest()
        start(*args, **options)

    if isinstance(middleware, type):
        setattr(middleware, "__init__", init)
