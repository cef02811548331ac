import { Chain, when } from 'chainware';
import { beforeHeaders, explain } from 'chainware/wrappers';
import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { parseArgs } from 'node:util';
import { createApp } from './app';
import { audit } from './audit';
import { connectRedis } from './redis';
import { showWaterfall, tour } from './tour';

const DRAIN_MS = 10_000;

async function listen(server: Server, port: string): Promise<string> {
  if (!/^\d+$/.test(port) || Number(port) > 65_535) {
    throw new Error(`PORT must be a number from 0 to 65535, not "${port}".`);
  }
  try {
    await once(server.listen(Number(port), '127.0.0.1'), 'listening');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EADDRINUSE') throw error;
    throw new Error(
      `Port ${port} is already in use. Set PORT to another, or to 0 for any free one.`,
      { cause: error },
    );
  }
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** Takes no new connections, and lets the requests in flight finish. */
async function drain(server: Server): Promise<void> {
  const idle = setInterval(() => server.closeIdleConnections(), 50);
  const deadline = setTimeout(() => server.closeAllConnections(), DRAIN_MS);
  await new Promise((resolve) => server.close(resolve));
  clearInterval(idle);
  clearTimeout(deadline);
}

function toldToStop(): Promise<unknown> {
  return new Promise((resolve) => {
    process.once('SIGTERM', resolve).once('SIGINT', resolve);
    // npm passes a signal to the shell that started us, and some shells die without passing it on.
    const shell = process.ppid;
    if (process.env.npm_lifecycle_event !== 'demo') return;
    setInterval(() => process.ppid !== shell && resolve('orphaned'), 100).unref();
  });
}

async function main(): Promise<void> {
  const { values } = parseArgs({ options: { once: { type: 'boolean' } } });
  const stopped = toldToStop();
  const shared = await connectRedis(process.env.REDIS_URL);
  let touring = true;
  const app = createApp(shared, (entry) => touring || console.log(JSON.stringify(entry)));
  const explained = new Chain(when(() => touring, explain({ log: showWaterfall })));
  const server = createServer(explained.then(app));
  // Once the server is closing, each reply is the last on its connection.
  server.prependListener('request', (_req, res) =>
    beforeHeaders(res, () => server.listening || res.setHeader('Connection', 'close')),
  );
  try {
    const origin = await listen(server, process.env.PORT ?? (values.once ? '0' : '3000'));
    await tour(origin);
    audit(app);
    touring = false;
    if (values.once) return;
    console.log(`Try:
  curl -i ${origin}/books
  curl -i ${origin}/login -H 'Content-Type: application/json' -d '{"name":"reader","password":"reader-password"}'
  curl -i ${origin}/me -H 'X-API-Key: reader-key'
  curl -i ${origin}/admin/books -H 'X-API-Key: admin-key' -H 'Content-Type: application/json' -d '{"title":"Emma"}'

or open ${origin}/docs in a browser.

Listening on ${origin}. Ctrl-C stops it.`);
    await stopped;
    console.log('Draining requests.');
  } finally {
    await drain(server);
    shared.close();
  }
}

main().catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
