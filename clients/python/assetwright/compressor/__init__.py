"""django-compressor's `{% compress %}` tag, over bundles that `assets build` made. In Django it is an app."""
