"""Builds bundles.json with webassets, rjsmin and rcssmin, and its default cache and updater."""
import json

import rcssmin
from webassets import Bundle, Environment
from webassets.filter import Filter


class RCSSMin(Filter):
    """Debian's webassets is older than this filter."""

    name = "rcssmin"

    def output(self, source, out, **_):
        out.write(rcssmin.cssmin(source.read()))


environment = Environment("static", "/static", manifest="json:webassets.json")
with open("bundles.json") as definitions:
    for name, bundle in json.load(definitions).items():
        filters = ["cssrewrite", RCSSMin()] if bundle["output"].endswith(".css") else "rjsmin"
        environment.register(name, Bundle(*bundle["contents"], filters=filters, output=bundle["output"])).urls()
