import { basename, join, parse } from 'node:path';
import { GENERATED_FOLDER, SHARED_FOLDER } from '../config/output-template.js';
import { mayGetVariants, parseVariantName, variantStemOf } from '../images/names.js';
import { filesBelow, isInside } from '../support/paths.js';

const CODE = /\.([cm]?[jt]sx?|css|s[ac]ss|less|json)$/i;

/** The versioned outputs that may hold the content of these files of the site. Nothing says which bundle held a script. */
export function versionedCopiesOf(names: readonly string[], outputDirectory: string): string[] {
  const bundleFolder = join(outputDirectory, GENERATED_FOLDER, SHARED_FOLDER);
  const hasCode = names.some((name) => CODE.test(name));
  const fileNames = new Set(names.map((name) => basename(name)));
  const imageStems = new Set([...fileNames].filter(mayGetVariants).map(variantStemOf));
  return filesBelow(join(outputDirectory, GENERATED_FOLDER)).filter((path) => {
    const { name, ext, base } = parse(path.replace(/\.(gz|br)$/, ''));
    const isCopy = fileNames.has(base) || fileNames.has(name.replace(/\.[^.]+$/, '') + ext);
    const variant = parseVariantName(base);
    if (variant && imageStems.has(variant.stem)) return true;
    return isCopy || (hasCode && isInside(bundleFolder, path));
  });
}
