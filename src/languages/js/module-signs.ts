/** `new URL('…', import.meta.url)`, with the `new Worker(` before it if there is one. It also matches in comments and strings. */
const URL_OF_MODULE =
  /(\bnew\s+(?:(?:window|self|globalThis)\.)?(?:Shared)?Worker\s*\(\s*(?:\/\*[\s\S]*?\*\/\s*)?)?\bnew\s+URL\s*\(\s*(["'`])((?:(?!\2)[^\n\\])+)\2\s*,\s*import\.meta\.url\s*,?\s*\)/g;
const MODULE_WORKER = /^[^;)]*?\btype["']?\s*:\s*["'`]module/;
const VARIABLE = /\bimport\.meta\.env\b(?=(\??\.\w+)?)/g;

export interface UrlOfModule {
  start: number;
  end: number;
  path: string;
  /** Whether the path holds an expression. */
  computed: boolean;
  worker?: 'classic' | 'module';
}

export function urlsOfModule(text: string): UrlOfModule[] {
  return Array.from(
    text.includes('import.meta.url') ? text.matchAll(URL_OF_MODULE) : [],
    ({ 0: whole, 1: call = '', 2: quote, 3: path = '', index }) => {
      const end = index + whole.length;
      const kind = MODULE_WORKER.test(text.slice(end, end + 300).replace(/^\.(href|toString\(\))/, ''))
        ? 'module'
        : 'classic';
      return {
        start: index + call.length,
        end,
        path,
        computed: quote === '`' && path.includes('${'),
        worker: call ? kind : undefined,
      };
    },
  );
}

/** Each `import.meta.env`, with the name of the variable that is taken from it, if one is. */
export function variablesOfModule(text: string): { name: string; start: number; end: number }[] {
  return Array.from(text.matchAll(VARIABLE), ({ 0: whole, 1: member = '', index }) => ({
    name: whole + member,
    start: index,
    end: index + whole.length,
  }));
}

/** A UMD file asks for an AMD loader first, and would register with the page's in place of exporting anything. */
export function asksForAmd(text: string): boolean {
  return (
    /typeof\s*\(?\s*define\b/.test(text) &&
    /\b(exports|module)\b/.test(text) &&
    !/\b(let|const|class|function|as|import)\s+define\b|[{,]\s*define\s*[,}][^;]*\bfrom\b/.test(text)
  );
}
