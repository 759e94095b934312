"""Tags and URLs from the manifest that `assets build` writes."""
from .manifest import Manifest
from ._catalog import ManifestError

__all__ = ["Manifest", "ManifestError"]
