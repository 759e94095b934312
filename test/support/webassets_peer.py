"""Asks webassets what the tests compare with. Usage: webassets_peer.py urls|render CONFIG..."""
import functools
import json
import os
import sys

import jinja2
import yaml
from webassets.ext.jinja2 import AssetsExtension
from webassets.loaders import YAMLLoader

# Debian's webassets calls yaml.load without a loader, which PyYAML 6 refuses.
yaml.load = functools.partial(yaml.load, Loader=yaml.SafeLoader)


def urls(config):
    environment = YAMLLoader(config).load_environment()
    listed = environment["app"].urls()
    paths = [os.path.join(environment.directory, url.split("?")[0][len("/static/"):]) for url in listed]
    return [[url, open(path).read()] for url, path in zip(listed, paths)]


def render(config):
    templates = jinja2.Environment(extensions=[AssetsExtension])
    templates.assets_environment = YAMLLoader(config).load_environment()
    return templates.from_string(open(os.path.join(os.path.dirname(config), "page.html")).read()).render()


print(json.dumps([{"urls": urls, "render": render}[sys.argv[1]](config) for config in sys.argv[2:]]))
