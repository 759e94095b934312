import type { Cursor } from '../checking/cursor.js';

/** One of webassets' filter names, as one of ours. */
export interface Alias {
  name: string;
  options?: Readonly<Record<string, unknown>>;
  /** Keys of webassets' `config`, and the option that each sets. */
  config?: Readonly<Record<string, string>>;
  /** The key that holds a command line, and how to read it into options. */
  commandLine?: { key: string; read(args: readonly string[], at: Cursor): Record<string, unknown> };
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

function lesscOptions(args: readonly string[], at: Cursor): Record<string, unknown> {
  const options: Record<string, unknown> = {};
  for (const arg of args) {
    const [, flag, value] = /^--?([\w-]+)(?:=(.*))?$/s.exec(arg) ?? [];
    const [, name = '', content] = /^@?([^=]*)=(.*)/s.exec(value ?? '') ?? [];
    const on = !/^(off|f|false|n|no)$/i.test(value ?? '');
    const variables = flag === 'modify-var' ? 'modifyVars' : flag === 'global-var' && 'globalVars';
    if (variables) options[variables] = { ...(options[variables] as object), [name]: content };
    else if (flag === 'math' || flag === 'm') options.math = value;
    else if (flag === 'strict-math' || flag === 'sm') options.math = on ? 'parens' : 'always';
    else if (flag === 'strict-units' || flag === 'su') options.strictUnits = on;
    else if (flag === 'rewrite-urls' || flag === 'relative-urls' || flag === 'ru') options.rewriteUrls = value ?? 'all';
    else if (flag === 'js' || flag === 'no-js') options.javascriptEnabled = flag === 'js';
    else if (flag === 'include-path') options.loadPaths = value?.split(/[:;](?!\\)/);
    else at.warn(`the argument ${arg} has no effect`, 'It can be removed.');
  }
  return options;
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
  less: {
    name: 'less',
    config: { LESS_PATHS: 'loadPaths', LESS_AS_OUTPUT: 'asOutput' },
    commandLine: { key: 'LESS_EXTRA_ARGS', read: lesscOptions },
  },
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
