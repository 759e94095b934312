// A browser starts a worker only from the page's own origin, and Vite has another. So each is started by a line of script.

const VITE = new URL('../..', import.meta.url).href;
const PATCHED = Symbol.for('assetwright.workers');

/** Vite does not bundle while it serves, so only a module worker can follow the imports that a build would bundle. */
function throughBlob(url: string, options: WorkerOptions | string | undefined): [string, WorkerOptions] {
  const imports = [import.meta.url, url.replace(/([?&]type=)\w+/, '$1module')];
  const code = imports.map((each) => `import ${JSON.stringify(each)};`).join('');
  const blob = URL.createObjectURL(new Blob([code], { type: 'text/javascript' }));
  return [blob, { ...(typeof options === 'string' ? { name: options } : options), type: 'module' }];
}

/** A module worker has none, and code that was written for a classic one may call it. */
function importScripts(...urls: string[]): void {
  for (const url of urls) {
    const request = new XMLHttpRequest();
    request.open('GET', new URL(url, location.origin), false);
    request.send();
    if (request.status >= 400) throw new Error(`${url} cannot be loaded: ${request.status}`);
    // biome-ignore lint/security/noGlobalEval: only this runs a script at once and in the global scope
    globalThis.eval(request.responseText);
  }
}

if (!(PATCHED in self)) {
  Object.assign(self, { [PATCHED]: true }, 'importScripts' in self && { importScripts });
  for (const name of ['Worker', 'SharedWorker'] as const) {
    if (!(name in self)) continue;
    const construct = (own: typeof Worker, [url, options]: [unknown, WorkerOptions?], target: typeof Worker): Worker =>
      Reflect.construct(own, String(url).startsWith(VITE) ? throughBlob(String(url), options) : [url, options], target);
    Object.assign(self, { [name]: new Proxy(self[name] as typeof Worker, { construct }) });
  }
}
