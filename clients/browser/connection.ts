// A browser allows six connections to one host. So one visible page holds the stream, and passes its events to the others.

const ASK = 'ask';

export function connect(url: URL, onData: (data: string) => void): void {
  const channel = new BroadcastChannel(url.href);
  let stream: EventSource | undefined;
  let latest: string | undefined;
  let turn = new AbortController();

  channel.onmessage = ({ data }) => {
    if (data !== ASK && !stream && !document.hidden) onData(data);
    if (data === ASK && stream && latest) channel.postMessage(latest);
  };

  /** With `isBrief`, it lets go after each event and comes back a second later. */
  const listen = (signal: AbortSignal, isBrief = false): void => {
    if (signal.aborted) return;
    const own = new EventSource(url);
    const again = (): void => {
      own.close();
      setTimeout(() => listen(signal, isBrief), 1000);
    };
    own.onmessage = ({ data }) => {
      latest = data;
      if (isBrief) again();
      else channel.postMessage(data);
      onData(data);
    };
    // The browser retries by itself after a lost connection, but not after a proxy's error page.
    own.onerror = () => own.readyState === EventSource.CLOSED && again();
    stream = own;
  };

  const stop = (): void => {
    turn.abort();
    stream?.close();
    stream = undefined;
    latest = undefined;
  };

  const start = (): void => {
    stop();
    if (document.hidden) return;
    turn = new AbortController();
    const { signal } = turn;
    const hold = (): Promise<unknown> | undefined => {
      listen(signal);
      return signal.aborted ? undefined : new Promise((release) => signal.addEventListener('abort', release));
    };
    // Only secure origins, such as localhost, have locks. Elsewhere a frame takes turns with the others.
    const alone = (): void => listen(signal, window !== window.top);
    if (navigator.locks) navigator.locks.request(url.href, { signal }, hold).catch(alone);
    else alone();
    channel.postMessage(ASK);
  };

  document.addEventListener('visibilitychange', start);
  window.addEventListener('pagehide', stop);
  window.addEventListener('pageshow', ({ persisted }) => persisted && start());
  start();
}
