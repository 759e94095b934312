// One Vite server, for the entries of one group.

import type { IncomingMessage, ServerResponse } from 'node:http';
import { join } from 'node:path';
import { Recorder } from '../../cache/recorder.js';
import type { Session } from '../../environment/session.js';
import { compilerOptionsFor } from '../../filters/esbuild/tsconfig.js';
import { pathOf } from '../../filters/modules/build.js';
import { aliasesByName, aliasesOfOptions, aliasesOfPaths } from '../../filters/modules/options.js';
import { MemoryHunk } from '../../hunks/hunk.js';
import { attributeOf, elementsOf, textIn } from '../../languages/html/tags.js';
import { Job } from '../../pipeline/job.js';
import { StepContext } from '../../pipeline/step-context.js';
import type { Problem } from '../../support/errors.js';
import { decodePath, encodePath, nameFrom, realPathOf, toPosix } from '../../support/paths.js';
import { serve } from '../serve.js';
import { Failures } from './failures.js';
import type { HotGroup } from './groups.js';
import { NamedUrls } from './named-urls.js';
import { namesPlugin, resolvePlugin, textPlugin, withExternalsRestored } from './scripts.js';
import { stylePlugins } from './styles.js';
import { importVite, onUpdateError, repeatMissedChanges, type ViteDevServer } from './vite.js';
import { type Mount, viteConfigOf } from './vite-config.js';

declare const __HOT_WORKERS__: string;

export interface GroupHost extends Mount {
  /** The path of the live server's URL. */
  liveBase: string;
  /** Sees the files as they are now. */
  newSession(): Session;
  warn(problems: readonly Problem[]): void;
  onFailures(): void;
  onFileChange(): void;
}

const OWN = '\0assetwright:hot:';

/** Vite would load the page again at once, and the live script knows to wait for the server. */
const PAGE_MODULE = `import.meta.hot.on('vite:beforeFullReload', () => self[Symbol.for('assetwright.live')]?.());`;

export class GroupServer {
  /** What the server was set up from. */
  readonly context: StepContext;
  readonly failures: Failures;
  readonly #named: NamedUrls;
  readonly #realRoot: string;
  /** What is served past Vite, by its decoded path: scripts as text, and the files that stylesheets name. */
  readonly #own = new Map<string, { text: string } | { path: string }>();
  readonly #modules = new Map<string, string>([[`${OWN}page`, PAGE_MODULE]]);
  #vite: ViteDevServer | undefined;

  constructor(
    private readonly group: HotGroup,
    private readonly host: GroupHost,
    private readonly session: Session,
  ) {
    const job = new Job(session.recorder, session.definitions.settings);
    this.context = new StepContext(job, new MemoryHunk('', { origin: { name: '' } }), {}, undefined);
    this.#named = new NamedUrls(host.origin, host.base);
    this.#realRoot = realPathOf(job.settings.root);
    this.failures = new Failures(this.#realRoot, host.onFailures);
  }

  /** `plugins` must be used by nothing else, since many keep the config that they were last given. */
  async start(plugins: readonly unknown[]): Promise<void> {
    const { group, host, context } = this;
    const { options } = group;
    const entries = [...group.entries.values()];
    const [entry = ''] = entries;
    const aliases = aliasesOfOptions(options, context.root);
    const compilerOptions = compilerOptionsFor(context, entry);
    const folderAliases = [...aliases, ...aliasesOfPaths(compilerOptions)];
    const styles = stylePlugins({
      options,
      newJob: () =>
        this.#newStyleJob().with({
          aliases: [...folderAliases, ...aliasesByName(this.#vite?.config.resolve.alias ?? [])],
        }),
      originOf: (id) => {
        const path = pathOf(id, { context, realRoot: this.#realRoot });
        return { name: context.nameOf(path), path };
      },
      serve: (name, path) => this.#publish(name, { path }),
      warn: host.warn,
    });
    const rootAliases = aliases.filter(([name]) => name.startsWith('/'));
    const vite = await importVite(context.root);
    const parts = {
      options,
      viteVersion: Number.parseInt(vite.version, 10),
      hasOwnJsx: compilerOptions.jsx === 'react' || compilerOptions.jsxFactory !== undefined,
      aliases: aliases.filter((alias) => !rootAliases.includes(alias)),
      entries: entries.map(realPathOf),
      postcssPlugin: styles.postcss,
      plugins: [
        resolvePlugin({ context, entry, external: options.external, rootAliases }),
        plugins,
        styles.vite,
        textPlugin(),
        namesPlugin(options, this.#realRoot),
        this.#ownPlugin(styles.staleSheets),
      ],
    };
    this.#vite = await vite.createServer(viteConfigOf(parts, host, this.session.definitions.settings));
    await this.#publishEntries(this.#vite);
  }

  /** `url` is the request's, as the browser wrote it. Says whether it is one that this server has. */
  async answer(url: string, request: IncomingMessage, response: ServerResponse): Promise<boolean> {
    const own = this.#own.get(decodePath(url.replace(/\?.*/s, '')));
    if (own && 'path' in own) return serve(own, undefined, request, response);
    if (own) {
      response.writeHead(200, { 'Content-Type': 'text/javascript; charset=utf-8', 'Cache-Control': 'no-store' });
      response.end(own.text);
      return true;
    }
    if (!this.#vite || !this.#named.has(url)) return false;
    request.url = url;
    this.#vite.middlewares(request, response, () => response.writeHead(404).end());
    return true;
  }

  async close(): Promise<void> {
    await this.#vite?.close();
  }

  #newStyleJob(): Job {
    const { snapshot, definitions, ownFiles, project } = this.host.newSession();
    return new Job(new Recorder(snapshot), { ...definitions.settings, sourceMaps: false }).with({
      type: 'css',
      debug: 'merge',
      output: 'imported.css',
      emittedFilters: this.group.filters,
      services: project.services,
      ownGlobs: () => ownFiles.globs(),
    });
  }

  #follow(server: ViteDevServer, staleSheets: () => string[]): void {
    const { client } = server.environments;
    let lastSaved = '';
    let timer: NodeJS.Timeout | undefined;
    const reloadStaleSheets = (): void => {
      for (const module of staleSheets().flatMap((id) => client.moduleGraph.getModuleById(id) ?? []))
        void client.reloadModule(module).catch(() => {});
    };
    for (const event of ['add', 'change', 'unlink']) {
      server.watcher.on(event, (path: string) => {
        lastSaved = toPosix(path);
        this.host.onFileChange();
        this.failures.retrySoon(server);
        if (event === 'change') return;
        // Vite knows the files that a stylesheet read, and not those that it looked for or listed.
        clearTimeout(timer);
        timer = setTimeout(reloadStaleSheets, 10).unref();
      });
    }
    repeatMissedChanges(server);
    onUpdateError(server, (error) => this.failures.add(`/${nameFrom(this.#realRoot, lastSaved)}`, error));
  }

  #ownPlugin(staleSheets: () => string[]): object {
    const onError = (error: unknown, request: IncomingMessage, response: ServerResponse, _next: unknown): void => {
      const url = decodePath(request.url ?? '');
      this.failures.add(url.replace(/^\/@id\//, '').replace('__x00__', '\0'), error);
      response.writeHead(500).end();
    };
    return {
      name: 'assetwright:hot',
      enforce: 'post',
      configureServer: (server: ViteDevServer) => {
        this.#follow(server, staleSheets);
        // What this returns is called after Vite's middlewares are in place, and before its own handler of errors.
        return () => server.middlewares.use(onError);
      },
      resolveId: (source: string) => (this.#modules.has(source) ? source : null),
      load: (id: string) => this.#modules.get(id),
      // This order comes after Vite has turned imports into URLs.
      transform: { order: 'post', handler: (code: string) => this.#finish(code) },
    };
  }

  #finish(code: string): { code: string; map: null } | null {
    const restored = withExternalsRestored(code, this.host.base);
    this.#allowUrlsIn(restored);
    return restored === code ? null : { code: restored, map: null };
  }

  /** Vite's own check of files stays on, since its WebSocket can ask for modules too. */
  #allowUrlsIn(code: string): void {
    for (const url of this.#named.addFrom(code)) {
      const name = url.slice(this.host.base.length);
      const path = name.startsWith('@fs/') ? name.replace(/^@fs(\/(?=\w:))?/, '') : join(this.#realRoot, name);
      this.#vite?.config.server.fs.allow.push(toPosix(path));
    }
  }

  #publish(name: string, content: { text: string } | { path: string }): string {
    const { origin, base } = this.host;
    this.#own.set(decodePath(`${base}@assetwright/`) + name, content);
    if ('text' in content) this.#allowUrlsIn(content.text);
    return `${origin}${base}@assetwright/${encodePath(name)}`;
  }

  /** An entry is imported through a module of Vite's, which adds the time of its last update as other importers do. */
  async #publishEntries(vite: ViteDevServer): Promise<void> {
    const { base, liveBase } = this.host;
    const urlOf = (id: string): string => `${base}@id/${id.replace('\0', '__x00__')}`;
    const preambles = (await reactPreamblesOf(vite)).map((text, n) => this.#publish(`preamble-${n}.js`, { text }));
    const first = [urlOf(`${OWN}page`), this.#publish('workers.js', { text: __HOT_WORKERS__ }), ...preambles];
    for (const [index, [stubPath, file]] of [...this.group.entries].entries()) {
      const path = toPosix(realPathOf(file));
      const from = `from ${JSON.stringify(path)};`;
      vite.config.server.fs.allow.push(path);
      this.#modules.set(`${OWN}entry-${index}`, `export * ${from} import * as all ${from} export default all.default;`);
      const entry = JSON.stringify(urlOf(`${OWN}entry-${index}`));
      const text = [
        ...first.map((url) => `import ${JSON.stringify(url)};`),
        `export * from ${entry};`,
        `export { default } from ${entry};`,
        `(self[Symbol.for('assetwright.started')] ??= new Set()).add(import.meta.url);`,
      ].join('\n');
      this.#own.set(decodePath(liveBase + stubPath), { text });
      this.#allowUrlsIn(text);
    }
  }
}

/** React's plugins put theirs into Vite's own pages, which no page of the site is. */
async function reactPreamblesOf(vite: ViteDevServer): Promise<string[]> {
  const page = await vite.transformIndexHtml('/index.html', '<html><head></head><body></body></html>').catch(() => '');
  const scripts = elementsOf(page).filter(
    (each) => each.tagName === 'script' && attributeOf(each, 'type') === 'module',
  );
  return scripts.map(textIn).filter((text) => text.includes('react-refresh'));
}
