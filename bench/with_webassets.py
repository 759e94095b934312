"""Builds the site with webassets. It only strips white space, unless it is given the path of terser."""
import json
import sys

import rcssmin
from webassets import Bundle, Environment
from webassets.filter import Filter


class RCSSMin(Filter):
    """Debian's webassets is older than this filter."""

    name = "rcssmin"

    def output(self, source, out, **_):
        out.write(rcssmin.cssmin(source.read()))


environment = Environment("static", "/static", manifest="json:webassets.json")
environment.config["UGLIFYJS_BIN"] = sys.argv[-1]
environment.config["UGLIFYJS_EXTRA_ARGS"] = ["--compress", "--mangle"]
scripts = "uglifyjs" if len(sys.argv) > 1 else "rjsmin"
with open("bundles.json") as definitions:
    for name, bundle in json.load(definitions).items():
        filters = ["cssrewrite", RCSSMin()] if bundle["output"].endswith(".css") else scripts
        environment.register(name, Bundle(*bundle["contents"], filters=filters, output=bundle["output"])).urls()
