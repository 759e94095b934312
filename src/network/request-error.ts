// Why a download failed, and whether another try or the cached copy may help.

import { codeOf, messageOf } from '../support/errors.js';
import type { Network } from './types.js';

export class RequestError extends Error {
  /** No server answered, as against one that answered badly. */
  unreachable = false;
  /** Set if another try may go better: how long the server asked to be left alone. */
  retryAfterMs: number | undefined;

  constructor(
    message: string,
    readonly cure = 'Check the URL, or keep a copy of the file in the project.',
  ) {
    super(message);
  }
}

export function failure(message: string, fields: Partial<RequestError>): RequestError {
  return Object.assign(new RequestError(message), fields);
}

/** After a time-out, more tries would only multiply the wait. */
export function retryUnless({ aborted }: AbortSignal): number | undefined {
  return aborted ? undefined : 0;
}

export function reasonOf(error: unknown, signal: AbortSignal, { timeoutMs }: Network): string {
  return signal.aborted ? `timed out after ${timeoutMs / 1000} s` : String(codeOf(error) ?? messageOf(error));
}

const CERTIFICATE_ERROR =
  /CERT|^UNABLE_TO_(GET|VERIFY|DE)|^(INVALID_(CA|PURPOSE)|HOSTNAME_MISMATCH|PATH_LENGTH_EXCEEDED)$/;

/** The cached copy may stand in for a host that is unreachable. A bad certificate or a proxy's refusal is an answer, and must fail. */
export function failureOfRequest(error: unknown, signal: AbortSignal, network: Network): RequestError {
  const cause = (error as Error).cause ?? error;
  if (CERTIFICATE_ERROR.test(String(codeOf(cause)))) {
    const cure =
      'Check the URL and the clock. To trust an authority of your own, name its certificate in NODE_EXTRA_CA_CERTS.';
    return new RequestError(`the server's certificate cannot be verified (${codeOf(cause)})`, cure);
  }
  const status = Number(/^Proxy .*\((\d{3})\)/.exec(messageOf(error))?.[1]);
  if (status < 500) return proxyRefusal(status);
  const reason = status ? `the proxy answered with status ${status}` : reasonOf(error, signal, network);
  return failure(`the host cannot be reached (${reason})`, { unreachable: true, retryAfterMs: retryUnless(signal) });
}

export function proxyRefusal(status: number): RequestError {
  return status === 407
    ? new RequestError(
        'the proxy asks for a user name and password (status 407)',
        'Give them in its variable, as user:password@host:port. If they are there, it refused them.',
      )
    : new RequestError(
        `the proxy refused with status ${status}`,
        'Have it allow this host, or list the host in NO_PROXY.',
      );
}
