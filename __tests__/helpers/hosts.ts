import connect from 'connect';
import express5 from 'express';
import express4 from 'express4';
import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import request from 'supertest';
import { afterTest } from './cleanup';
import { takeWarnings } from './process';

export const expresses = [
  ['Express 5', express5],
  ['Express 4', express4],
];
export const frameworks = [...expresses, ['Connect', connect]];
export const hosts = [...frameworks, ['node:http', undefined]];

/** Starts a server on loopback for the length of the test. */
export async function listen(listener) {
  const server = listener instanceof net.Server ? listener : http.createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterTest(() => {
    server.closeAllConnections?.();
    server.close();
  });
  const { port } = server.address();
  const url = `http://127.0.0.1:${port}`;
  return Object.assign(request(url), { url, port, server });
}

/**
 * Mounts middleware on a host, then an error handler. `errors()` lists what reached the host; a bare
 * server has only warnings to show for it.
 */
export async function serve(createApp, ...middleware) {
  if (createApp === undefined) {
    const errors = () => takeWarnings().map((warning) => warning.cause);
    return Object.assign(await listen(middleware[0]), { errors });
  }
  const seen = [];
  const app = createApp();
  for (const each of middleware) app.use(each);
  app.use((error, _req, res, _next) => {
    seen.push(error);
    if (res.headersSent) return void (res.writableEnded || res.destroy());
    res.statusCode = error.status ?? 500;
    res.end('host');
  });
  return Object.assign(await listen(app), { errors: () => seen.splice(0) });
}

/** Sends a request and returns the function that hangs up on it. */
export function dial(site, path = '/', options = {}) {
  const req = http.request(site.url + path, { agent: false, ...options });
  req.on('error', () => {}).on('response', (res) => res.on('error', () => {}).resume());
  req.end();
  return () => req.destroy();
}

/** Sends a request exactly as written, and returns the reply's text. */
export async function raw(site, lines, body = '') {
  const socket = net.connect(site.port, '127.0.0.1');
  socket.write(`${[...lines, 'Connection: close'].join('\r\n')}\r\n\r\n${body}`, 'latin1');
  const text = Buffer.concat(await socket.toArray()).toString();
  return { status: Number(text.split(' ')[1]), text };
}
