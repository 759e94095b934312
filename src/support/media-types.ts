// The extensions of the images and fonts that browsers load.

export const IMAGE_EXTENSIONS = 'png apng jpg jpeg jfif gif svg webp avif jxl bmp ico cur'.split(' ');

/** As alternatives, for a regular expression. */
export const ANY_IMAGE = IMAGE_EXTENSIONS.join('|');
export const ANY_FONT = 'woff2?|[ot]tf|eot';
