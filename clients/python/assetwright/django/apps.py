from __future__ import annotations

from django.apps import AppConfig
from django.core import checks

from .. import ManifestError
from . import get_manifest


def check_manifest(**_: object) -> list[checks.CheckMessage]:
    # A warning, so that migrate and the tests still run in a checkout that has not been built.
    try:
        get_manifest().page()
    except ManifestError as error:
        hint = "If it lies elsewhere, set ASSETWRIGHT_MANIFEST."
        return [checks.Warning(str(error), hint=hint, id="assetwright.W001")]
    return []


class AssetwrightConfig(AppConfig):
    name = "assetwright.django"
    label = "assetwright"

    def ready(self) -> None:
        checks.register(check_manifest, "staticfiles")
