import { onlyNames, TAG_KEYWORDS, type TagArguments, tagBundleName } from '../config/template-tag.js';
import type { Environment } from '../environment/environment.js';
import type { ImageAttributes } from '../page/image-tag.js';
import type { Manifest } from '../page/manifest.js';
import { PageDeps } from '../page/page-deps.js';
import type { PageFile } from '../page/tags.js';
import { liveTag } from '../page/tags.js';
import { WebDeps } from '../page/web-deps.js';
import { isCode } from '../support/paths.js';
import { CAPTURED_TAG, markWaits, WAIT_TAG } from './nunjucks-waits.js';

/** A manifest, anything that holds the current one (the middleware does), or an environment to build with on demand. */
export type AssetsSource = Manifest | { readonly manifest: Manifest | undefined } | Environment;

// The few parts of Nunjucks' extension interface that are used. It comes with no types of its own.
interface Token {
  type: string;
  value: string;
  lineno: number;
  colno: number;
}
interface Parser {
  nextToken(): Token;
  peekToken(): Token;
  skip(type: string): boolean;
  skipValue(type: string, value: string): boolean;
  parseExpression(): unknown;
  fail(message: string): never;
  parseSignature(tolerant: null, noParens: true): { children: unknown[] };
  advanceAfterBlockEnd(name?: string): void;
  parseUntilBlocks(...names: string[]): unknown;
}
type Nodes = Record<string, new (...parts: unknown[]) => unknown>;
type Context = { lookup(name: string): unknown; setVariable(name: string, value: unknown): void };
type Done = (error: unknown, text?: string) => void;
type Body = (...values: unknown[]) => unknown;

/** The tags `{% assets %}`, `{% assetshead %}` and `{% asset_img %}`. Add it with `addExtension('assets', new AssetsExtension(source))`. */
export class AssetsExtension {
  readonly tags = ['assets', 'assetshead', 'asset_img', WAIT_TAG, CAPTURED_TAG];
  /** What the tags give is rendered markup already. */
  readonly autoescape = false;
  readonly #source: AssetsSource;
  readonly #pages = new WeakMap<Manifest, () => PageDeps>();

  /** How many blocks are being rendered that cannot wait for a build. */
  #captures = 0;

  constructor(source: AssetsSource) {
    this.#source = source;
  }

  /** @internal Nunjucks calls it unbound, with each template's text. */
  readonly preprocess = (template: string): string => ('project' in this.#source ? markWaits(template) : template);

  /** @internal */
  wait(_: Context, _argument: unknown, done: (error: null, text: string) => void): void {
    done(null, '');
  }

  /** @internal */
  renderCaptured(_: Context, body: () => string): string {
    this.#captures++;
    try {
      return body();
    } finally {
      this.#captures--;
    }
  }

  parse(nunjucksParser: unknown, nunjucksNodes: unknown): unknown {
    const parser = nunjucksParser as Parser;
    const nodes = nunjucksNodes as Nodes;
    const { value: tag, lineno, colno } = parser.nextToken();
    const node = (type: string, ...parts: unknown[]): unknown =>
      new (nodes[type] as Nodes[string])(lineno, colno, ...parts);
    const call = (type: string, method: string, args: unknown, blocks: unknown[]): unknown =>
      new (nodes[type] as Nodes[string])(this, method, args, blocks);
    if (tag === 'asset_img') {
      const image = parseImageArguments(parser, node);
      return 'project' in this.#source
        ? call('CallExtensionAsync', 'buildAndRenderImage', image, [])
        : call('CallExtension', 'renderImage', image, []);
    }
    const args = parser.parseSignature(null, true);
    parser.advanceAfterBlockEnd(tag);
    if (tag === WAIT_TAG) return call('CallExtensionAsync', 'wait', args, []);
    const body = parser.parseUntilBlocks(`end${tag}`);
    parser.advanceAfterBlockEnd();
    if (tag === CAPTURED_TAG) return call('CallExtension', 'renderCaptured', args, [body]);
    if (tag === 'assetshead') return call('CallExtension', 'renderHead', args, [body]);
    // As in Jinja2, the body is a caller: it sees the variables around it, and its own go no further.
    const parameters = node(
      'NodeList',
      ['ASSET_URL', 'ASSET_SRI', 'EXTRA', 'ASSET_MODULE'].map((name) => node('Symbol', name)),
    );
    args.children.unshift(node('Caller', node('Symbol', 'caller'), parameters, body));
    return 'project' in this.#source
      ? call('CallExtensionAsync', 'buildAndRender', args, [])
      : call('CallExtension', 'render', args, []);
  }

  /** @internal The rest of the document is rendered first, so that the stylesheets it asks for can go before it. */
  renderHead(context: Context, ...values: unknown[]): string {
    const body = values.pop() as () => string;
    const page = values[0] ?? context.lookup('page');
    if (!(page instanceof PageDeps))
      throw new Error('{% assetshead %} needs a page: pass one as `page`, or as its argument');
    const rest = body();
    return page.topOutput + rest;
  }

  /** @internal */
  render(context: Context, body: Body, ...values: unknown[]): string {
    const manifest = this.#manifestFor('assets');
    const args = argumentsOf(values);
    const isKnown = (name: string): boolean =>
      Object.hasOwn(manifest.bundles, name) || Object.hasOwn(manifest.packages, name);
    const names = onlyNames(args, isKnown) ? args.contents : [tagBundleName(args)];
    if (names.every(isKnown))
      return this.#repeat(body, manifest, names, context, (this.#source as { liveScript?: string }).liveScript);
    throw new Error(
      `{% assets %} with ${args.contents.join(', ')} is not in the manifest. Check the names; for a bundle that the tag defines, add this template to "templates" in the config and run "assets build".`,
    );
  }

  /** @internal */
  buildAndRender(context: Context, body: Body, ...values: unknown[]): void {
    const done = values.pop() as Done;
    this.#checkThatItCanWait('assets');
    const render = async (): Promise<string> => {
      const { lookUpTag } = await import('../environment/lookup.js');
      const { project } = this.#source as Environment;
      const { manifest, names, liveScript } = await lookUpTag(project, argumentsOf(values));
      const isProduction = process.env.NODE_ENV === 'production';
      return this.#repeat(body, manifest, names, context, isProduction ? undefined : liveScript);
    };
    render().then((text) => done(null, text), done);
  }

  /** @internal */
  renderImage(_: Context, name: unknown, attributes: ImageAttributes): string {
    return this.#newPage(this.#manifestFor('asset_img')).assetImg(String(name), attributes);
  }

  /** @internal */
  buildAndRenderImage(_: Context, name: unknown, attributes: ImageAttributes, done: Done): void {
    this.#checkThatItCanWait('asset_img');
    const render = async (): Promise<string> => {
      const { lookUpAsset } = await import('../environment/lookup.js');
      const manifest = await lookUpAsset((this.#source as Environment).project, String(name));
      return this.#newPage(manifest).assetImg(String(name), attributes);
    };
    render().then((text) => done(null, text), done);
  }

  #manifestFor(tag: string): Manifest {
    const source = this.#source as Exclude<AssetsSource, Environment>;
    const manifest = 'format' in source ? source : source.manifest;
    if (!manifest) throw new Error(`{% ${tag} %} was rendered before the middleware had handled a request`);
    return manifest;
  }

  #checkThatItCanWait(tag: string): void {
    if (this.#captures === 0) return;
    throw new Error(
      `{% ${tag} %} cannot wait for a build inside {% set %}, a macro, {% call %}, {% filter %} or {% assetshead %}. Move it out, or give AssetsExtension the middleware or a manifest in place of an Environment.`,
    );
  }

  #newPage(manifest: Manifest): PageDeps {
    const newPage = this.#pages.get(manifest) ?? WebDeps.fromManifest(manifest).close();
    this.#pages.set(manifest, newPage);
    return newPage();
  }

  /** The body makes one kind of tag. Requirements of the other kind, such as a script's stylesheet, go to the page. */
  #repeat(body: Body, manifest: Manifest, names: readonly string[], context: Context, liveScript?: string): string {
    const own = this.#newPage(manifest);
    for (const name of names) own.use(name);
    const type = own.files.at(-1)?.type;
    const isForeign = (file: PageFile): boolean => file.type !== type && isCode(file.type) && isCode(type ?? '');
    const files = own.files.filter((file) => !isForeign(file));
    const page = context.lookup('page');
    if (page instanceof PageDeps) page.share(own.files.filter(isForeign));
    const markup = files
      .map(({ url, integrity = '', extra = {}, module = false }) => String(body(url, integrity, extra, module)))
      .join('');
    return liveScript ? markup + liveTagAfter(markup, liveScript, context) : markup;
  }
}

/** A page gets the script of live reload once, after the first tags that are printed. */
function liveTagAfter(markup: string, liveScript: string, context: Context): string {
  // A body that gives a bare URL may stand inside an attribute.
  if (!/<(script|link)\b/i.test(markup) || context.lookup('__assetsLive')) return '';
  context.setVariable('__assetsLive', true);
  const page = context.lookup('page');
  if (!(page instanceof PageDeps)) return liveTag(liveScript, /\snonce="([\w+/=-]+)"/.exec(markup)?.[1]);
  // The middleware's page would print its own script too.
  const script = liveScript.startsWith('/') ? page.takeLiveScript() : liveScript;
  return script ? liveTag(script, page.nonce) : '';
}

/** Commas are optional, as in Django's tag. `data_id` is the attribute `data-id`. */
function parseImageArguments(parser: Parser, node: (type: string, ...parts: unknown[]) => unknown): unknown {
  const name = parser.parseExpression();
  const pairs: unknown[] = [];
  for (parser.skip('comma'); parser.peekToken().type !== 'block-end'; parser.skip('comma')) {
    const { type, value: keyword } = parser.nextToken();
    if (type !== 'symbol' || !parser.skipValue('operator', '='))
      parser.fail('{% asset_img %} takes the name of an image, and then keywords such as alt="…"');
    const attribute = keyword.replace(/_+$/, '').replaceAll('_', '-');
    pairs.push(node('Pair', node('Literal', attribute), parser.parseExpression()));
  }
  parser.advanceAfterBlockEnd('asset_img');
  return node('NodeList', [name, node('Dict', pairs)]);
}

function argumentsOf(values: readonly unknown[]): TagArguments {
  const isKeywords = (value: unknown): value is Record<string, unknown> =>
    typeof value === 'object' && value !== null && '__keywords' in value;
  const { __keywords: _, filter, ...keywords } = values.find(isKeywords) ?? {};
  const unknown = Object.keys(keywords).find((keyword) => !TAG_KEYWORDS.includes(keyword));
  if (unknown) throw new Error(`{% assets %} has no argument "${unknown}"; it takes ${TAG_KEYWORDS.join(', ')}`);
  const contents = values.filter((value) => !isKeywords(value)).flat();
  if (contents.length === 0 || contents.some((item) => item === undefined || item === null))
    throw new Error('{% assets %} needs bundle names or files, in quotes');
  const given = Object.entries({ filters: filter, ...keywords }).filter(
    ([, value]) => value !== undefined && value !== null,
  );
  return { contents: contents.map(String), ...Object.fromEntries(given) };
}
