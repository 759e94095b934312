// The changes to a Django project's settings, without which it would lose something that it has now.

import type { Survey } from './survey.js';

const OUR_STORAGES: Readonly<Record<string, string>> = {
  'whitenoise.storage.CompressedManifestStaticFilesStorage': 'CompressedManifestStaticFilesStorage',
  'django.contrib.staticfiles.storage.ManifestStaticFilesStorage': 'ManifestStaticFilesStorage',
};

export function settingsAdviceFor(project: Survey): string[] {
  const { django, directory, isServed, usesCompressor } = project;
  const lines = isServed ? [] : [`List ${directory} in STATICFILES_DIRS, first.`];
  if (usesCompressor) {
    lines.push(
      'Remove "compressor.finders.CompressorFinder" from STATICFILES_FINDERS.',
      'Where you deploy, run "assets build" before collectstatic, in place of "manage.py compress".',
    );
    if (django?.hasJinja)
      lines.push('Name the Jinja2 extension "assetwright.compressor.contrib.jinja2ext.CompressorExtension".');
    if (django?.hasSekizai) lines.push('Name the postprocessor "assetwright.compressor.contrib.sekizai.compress".');
  } else if (django?.hasJinja)
    lines.push('Jinja2 templates were not read. For their tags, see node_modules/assetwright/docs/python.md.');
  if (django?.hashingStorage) lines.push(...storageAdviceFor(django.hashingStorage));
  if (django?.hasImmutableTest)
    lines.push('Have WHITENOISE_IMMUTABLE_FILE_TEST also ask assetwright.django.immutable_file_test(path, url).');
  else if (django ? django.hasWhiteNoise : project.mentionsWhiteNoise) {
    lines.push(
      'So that browsers keep the bundles for good, as WhiteNoise has them keep hashed files, add to the settings:',
      '  from assetwright.django import immutable_file_test',
      '  WHITENOISE_IMMUTABLE_FILE_TEST = immutable_file_test',
    );
  }
  return lines;
}

function storageAdviceFor(storage: string): string[] {
  if (storage.startsWith('assetwright.')) return [];
  const ours = OUR_STORAGES[storage];
  return ours
    ? [`In place of the storage ${storage}, name`, `  "assetwright.django.storage.${ours}".`]
    : [`Put assetwright.django.storage.KeepOutputsMixin first among the bases of ${storage}.`];
}
