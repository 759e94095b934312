// The signs of a service worker. Each pattern errs on the side of yes.

export interface Registration {
  /** Absent if it is computed. */
  url?: string;
  /** Whether it asks for a scope that may reach above the worker's own folder. */
  mayWidenScope: boolean;
}

const REGISTRATION =
  /\bserviceWorker\s*\??\.\s*register\s*\(\s*(?:(["'`])([^"'`$\n]+)\1\s*(?=[,)]))?(\s*,[^)]{0,200})?/g;
const ANSWERS_REQUESTS = /\bprecacheAndRoute\b|\bworkbox\.(routing|precaching|strategies)\b|\.respondWith\s*\(/;
const FETCH_EVENT = /["'`]fetch["'`]|\bonfetch\b|\bprecacheAndRoute\b|\bworkbox\./;
const MAY_SEE_REQUESTS = /["'`]fetch["'`]|\bonfetch\b|\bimportScripts\b|\bimport\b|\bcaches\b|\beval\b/;

export function registrationsIn(code: string): Registration[] {
  if (!code.includes('serviceWorker')) return [];
  return Array.from(code.matchAll(REGISTRATION), ([, , url, options]) => {
    const namesOwnFolder = /\bscope["']?\s*:\s*["'`]\.\/?["'`]/.test(options ?? '');
    const mayHaveScope = options !== undefined && (options.includes('scope') || !options.includes('{'));
    return { url, mayWidenScope: mayHaveScope && !namesOwnFolder };
  });
}

/** Whether a script is a service worker that answers requests, whoever registers it. */
export const answersRequests = (code: string): boolean => ANSWERS_REQUESTS.test(code) && FETCH_EVENT.test(code);

/** Whether a registered worker surely leaves requests alone, as one that only shows notifications does. */
export const ignoresRequests = (code: string): boolean => !MAY_SEE_REQUESTS.test(code);
