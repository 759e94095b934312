from __future__ import annotations

from django.apps import AppConfig


class CompressorConfig(AppConfig):
    name = "assetwright.compressor"
    label = "assetwright_compressor"

    def ready(self) -> None:
        from ..django.apps import set_up

        set_up()
