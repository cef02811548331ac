import { Chain, when } from 'chainware';
import { beforeHeaders, explain } from 'chainware/wrappers';
import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { parseArgs } from 'node:util';
import { createApp } from './app';
import { audit, routeTable } from './audit';
import { overview } from './overview';
import { connectRedis } from './redis';
import { tour } from './tour';
import { watch } from './watch';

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
  const { values } = parseArgs({
    options: { once: { type: 'boolean' }, tour: { type: 'boolean' } },
  });
  const stopped = toldToStop();
  const shared = await connectRedis(process.env.REDIS_URL);
  let isShowing = true;
  const app = createApp(shared, (entry) =>
    isShowing ? watch.emit('entry', entry) : console.log(JSON.stringify(entry)),
  );
  const explained = new Chain(
    when(() => isShowing, explain({ log: (text) => watch.emit('waterfall', text) })),
  );
  const server = createServer(explained.then(app));
  // Once the server is closing, each reply is the last on its connection.
  server.prependListener('request', (_req, res) =>
    beforeHeaders(res, () => server.listening || res.setHeader('Connection', 'close')),
  );
  try {
    const origin = await listen(server, process.env.PORT ?? (values.once ? '0' : '3000'));
    if (values.tour) await tour(origin);
    console.log(values.tour ? routeTable(app) : await overview(origin));
    console.log(`\nThe audit reads the mounted app:\n\n${audit(app).replace(/^/gm, '  ')}\n`);
    if (!values.tour) console.log('For more, run: npm run demo -- --tour\n');
    isShowing = false;
    if (values.once) return;
    console.log(`Try:
  curl -i ${origin}/books
  curl -i ${origin}/login --json '{"name":"reader","password":"reader-password"}'
  curl -i ${origin}/me -H 'X-API-Key: reader-key'
  curl -i ${origin}/admin/books -H 'X-API-Key: admin-key' --json '{"title":"Emma"}'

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
