export type { ImageAttributes } from './image-tag.js';
export type { Manifest, ManifestBundle, ManifestFile } from './manifest.js';
export type { PageDeps, PageOptions } from './page-deps.js';
export type { Favicon } from './tags.js';
export { type PackageOptions, type ResourceOptions, WebDeps, type WebDepsOptions } from './web-deps.js';
