"""The build and the running application must call a webassets bundle by the same name."""
from __future__ import annotations

from webassets import Bundle
from webassets.env import BaseEnvironment


def names_of(bundle: Bundle, env: BaseEnvironment) -> list[str]:
    """What the bundle may be called in the manifest: its registered names, then the name of a tag that defines it."""
    registered = [name for name, each in env._named_bundles.items() if each is bundle]
    if bundle.output:
        return [*registered, f"tag:{bundle.output}"]
    contents = "+".join(names_of(item, env)[0] if isinstance(item, Bundle) else str(item) for item in bundle.contents)
    filters = ",".join(str(each.name) for each in bundle.filters)
    debug = "" if bundle.debug is None else str(bundle.debug).lower()
    return [*registered, "tag:" + "|".join(part for part in (contents, filters, debug) if part)]
