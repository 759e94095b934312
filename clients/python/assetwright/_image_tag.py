"""The markup of `asset_img`. It equals that of assetwright/page, byte for byte."""
from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Optional, Union

from ._catalog import File, attributes_of_keywords
from ._tags import Html, element

Value = Optional[Union[str, bool]]


def image_tag(name: str, image: File, keywords: Mapping[str, object], url_of: Callable[[File], str]) -> Html:
    def srcset_of(files: Sequence[File]) -> str:
        return ", ".join(f"{url_of(file)} {file.width}w" for file in files)

    given = _checked(name, keywords)
    alt = given.pop("alt")
    sizes = given.pop("sizes", None)
    width, height = _box(image, given.pop("width", None), given.pop("height", None))
    srcset = None
    if image.variants:
        srcset = srcset_of(image.variants[-1][1])
    elif sizes and image.width:
        # With no variant, `sizes` must still decide the layout as in production, and it only counts beside a srcset.
        srcset = srcset_of([image])
    slot = _pixels(width) or image.width
    sizes = srcset and (sizes or f"(max-width: {slot}px) 100vw, {slot}px")
    own = {"src": url_of(image), "srcset": srcset, "sizes": sizes, "width": width, "height": height, "alt": alt}
    img = element("img", {**own, **given})
    sources = [
        element("source", {"type": media_type, "srcset": srcset_of(files), "sizes": sizes})
        for media_type, files in image.variants[:-1]
    ]
    return Html(f"<picture>{''.join(sources)}{img}</picture>" if sources else img)


def _checked(name: str, keywords: Mapping[str, object]) -> dict[str, Value]:
    values: dict[str, Value] = {}
    for key, value in attributes_of_keywords(keywords, reserved=("src", "srcset")).items():
        if value is not None and value is not False:
            values[key] = value is True or str(value)
    if "alt" not in values:
        raise ValueError(f'the image "{name}" has no alt. Describe it, or give alt="" if it is decoration.')
    return values


def _pixels(value: Value) -> int | None:
    return int(value) if isinstance(value, str) and re.fullmatch("[0-9]+", value) else None


def _box(image: File, width: Value, height: Value) -> tuple[Value, Value]:
    """One side that is given alone decides the other, as it does for a plain <img>."""
    if not image.width or not image.height or (width and height):
        return width, height
    if width:
        return width, _scaled(width, image.height, image.width)
    if height:
        return _scaled(height, image.width, image.height), height
    return str(image.width), str(image.height)


def _scaled(value: Value, times: int, over: int) -> str | None:
    pixels = _pixels(value)
    return None if pixels is None else str(math.floor(pixels * times / over + 0.5))
