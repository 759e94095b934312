from __future__ import annotations

from functools import lru_cache, wraps

from django.apps import AppConfig
from django.core import checks, signals
from django.utils.module_loading import import_string

from .._catalog import FROM_DEV, FROM_DEV_FIX
from ._checks import check_collected, check_development, check_manifest, check_storage, is_from_dev
from ._live import add_live_script, forget_templates
from ._pages import scope_templates
from ._static import built_manifest_path, pin_manifest, whitenoise_middleware


class AssetwrightConfig(AppConfig):
    name = "assetwright.django"
    label = "assetwright"

    def ready(self) -> None:
        set_up()


def set_up() -> None:
    checks.register(check_manifest, "staticfiles")
    checks.register(check_storage, "staticfiles")
    checks.register(check_collected, "staticfiles", deploy=True)
    checks.register(check_development, "staticfiles", deploy=True)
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
        if is_from_dev(built_manifest_path()):
            command.stderr.write(f"assetwright: warning: {FROM_DEV} {FROM_DEV_FIX}")
        return own(command)

    setattr(Command, "collect", collect)


@lru_cache(maxsize=None)
def _pin_when_started(name: str) -> None:
    middleware = import_string(name)
    start = middleware.__init__

    @wraps(start)
    def init(*args: object, **options: object) -> None:
        pin_manifest()
        start(*args, **options)

    if isinstance(middleware, type):
        setattr(middleware, "__init__", init)
