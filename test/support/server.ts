import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { connect } from 'node:net';

const open = new Set();
export const stopServers = () => Promise.all([...open].map((server) => server.stop()));

/** A server on loopback that notes each request. */
export async function listen(handler, port = 0) {
  const requests = [];
  const server = createServer((incoming, response) => {
    requests.push(incoming);
    handler(incoming, response, requests.length);
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const handle = {
    server,
    requests,
    origin: `http://127.0.0.1:${server.address().port}`,
    stop() {
      open.delete(handle);
      server.closeAllConnections();
      return new Promise((done) => server.close(done));
    },
  };
  open.add(handle);
  return handle;
}

/** Unlike fetch, it neither tidies the path nor unpacks the body. */
export async function get(origin, path, headers = {}, method = 'GET') {
  const [response] = await once(request(origin, { path, headers, method, agent: false }).end(), 'response');
  const body = Buffer.concat(await response.toArray());
  return { status: response.statusCode, headers: response.headers, body, text: body.toString() };
}

/** Passes requests and WebSockets on to `port`, which is free, without the start of their paths. */
export async function proxy(prefix) {
  const free = await listen(() => {});
  const port = Number(new URL(free.origin).port);
  await free.stop();
  const { origin, server } = await listen((incoming, response) => {
    const options = { host: '127.0.0.1', port, path: incoming.url.slice(prefix.length), headers: incoming.headers };
    const passed = request(options, (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers)));
    passed.on('error', () => response.destroy()).end();
  });
  server.on('upgrade', ({ url, headers }, socket) => {
    const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
    const inner = connect(port, '127.0.0.1');
    inner.write(`GET ${url.slice(prefix.length)} HTTP/1.1\r\n${lines.join('')}\r\n`);
    for (const [from, to] of [
      [socket, inner],
      [inner, socket],
    ])
      from
        .on('error', () => {})
        .on('close', () => to.destroy())
        .pipe(to);
  });
  return { origin, port };
}
