import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { afterAll } from 'vitest';

const open = new Set();
afterAll(() => Promise.all([...open].map((server) => server.stop())));

/** A server on loopback that notes each request. */
export async function listen(handler) {
  const requests = [];
  const server = createServer((incoming, response) => {
    requests.push(incoming);
    handler(incoming, response, requests.length);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const handle = {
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
