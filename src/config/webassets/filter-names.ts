/** One of webassets' filter names, as one of ours. */
interface Alias {
  name: string;
  options?: Readonly<Record<string, unknown>>;
  /** Keys of webassets' `config`, and the option that each sets. */
  config?: Readonly<Record<string, string>>;
}

const minify: Alias = { name: 'minify' };
const neverRenaming: Alias = { name: 'minify', options: { rename: false } };
const autoprefixer: Alias = { name: 'autoprefixer', config: { AUTOPREFIXER_BROWSERS: 'targets' } };

function sass(name: string, prefix: string, loadPaths = 'LOAD_PATHS'): Alias {
  const config = {
    [`${prefix}_${loadPaths}`]: 'loadPaths',
    [`${prefix}_STYLE`]: 'style',
    [`${prefix}_AS_OUTPUT`]: 'asOutput',
  };
  return { name, config };
}

export const WEBASSETS_FILTERS: Readonly<Record<string, Alias>> = {
  rjsmin: neverRenaming,
  jsmin: neverRenaming,
  slimit: neverRenaming,
  uglifyjs: minify,
  closure_js: minify,
  yui_js: minify,
  cssmin: minify,
  rcssmin: minify,
  cleancss: minify,
  cssutils: minify,
  yui_css: minify,
  sass: sass('sass', 'SASS'),
  scss: sass('scss', 'SASS'),
  libsass: sass('scss', 'LIBSASS', 'INCLUDES'),
  pyscss: sass('scss', 'PYSCSS'),
  'node-sass': sass('sass', 'NODE_SASS'),
  'node-scss': sass('scss', 'NODE_SASS'),
  less: { name: 'less', config: { LESS_PATHS: 'loadPaths', LESS_AS_OUTPUT: 'asOutput' } },
  babel: { name: 'typescript', options: { js: true } },
  autoprefixer,
  autoprefixer6: autoprefixer,
  datauri: { name: 'datauri', config: { DATAURI_MAX_SIZE: 'maxSize' } },
  jst: {
    name: 'jst',
    config: { JST_COMPILER: 'compiler', JST_NAMESPACE: 'namespace', JST_BARE: 'bare', JST_DIR_SEPARATOR: 'separator' },
  },
};

/** The command lines of the webassets filters that have no counterpart here and read standard input. */
export const MISSING_FILTERS: Readonly<Record<string, readonly string[]>> = {
  coffeescript: ['coffee', '--stdio', '--compile'],
  stylus: ['stylus', '--print'],
  handlebars: ['handlebars', '{file}'],
  jade: ['pug', '--client'],
  dustjs: ['dustc', '{file}'],
  less_ruby: ['lessc', '{file}'],
};
