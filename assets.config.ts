import { defineConfig } from 'assetwright';

// The demo site. `npm run demo` builds it, and `npm start` serves it.
export default defineConfig({
  directory: 'fixtures/demo/static',
  url: '/static',
  debug: process.env.DEMO_DEBUG === '1',
  sourceMaps: 'external',
  images: true,
  templates: 'fixtures/demo/templates/*.njk',
  bundles: {
    theme: { contents: ['scss/site.scss'], filters: ['scss', 'minify'], output: 'gen/theme.%(version)s.css' },
    icons: {
      contents: ['npm:@fortawesome/fontawesome-free/css/{fontawesome,solid}.css'],
      filters: ['minify'],
      output: 'gen/icons.%(version)s.css',
    },
    pictures: { contents: ['img/*'], merge: false, output: 'gen/%(path)s.%(version)s.%(ext)s' },
    jquery: {
      contents: ['npm:jquery/dist/jquery.js'],
      filters: ['minify'],
      output: 'gen/jquery.%(version)s.js',
      budget: '40 kB',
    },
    accordion: {
      requires: 'jquery',
      contents: ['js/accordion.js'],
      filters: ['minify'],
      output: 'gen/accordion.%(version)s.js',
    },
    'accordion-style': {
      contents: ['css/accordion.css'],
      filters: ['lightningcss'],
      output: 'gen/accordion.%(version)s.css',
    },
    tides: {
      contents: ['ts/tides.ts'],
      filters: [{ name: 'modules', format: 'esm', split: true }, 'minify'],
      output: 'gen/tides.%(version)s.js',
    },
  },
  packages: {
    accordion: { libs: 'accordion', css: 'accordion-style', script: "startAccordion('.questions');" },
  },
});
