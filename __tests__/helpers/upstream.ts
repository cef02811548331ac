import { compose } from 'chainware';
import { ClientChain, roundRobin } from 'chainware/client';
import { once } from 'node:events';
import net from 'node:net';
import { afterTest } from './cleanup';
import { listen } from './hosts';

export const client = (...interceptors) => new ClientChain(...interceptors).then(fetch);

/** A server that records each request, body and all, before `answer(req, res, count)` replies. */
export async function upstream(answer = (_req, res) => res.end('ok')) {
  const seen = [];
  const site = await listen(async (req, res) => {
    const chunks = await req.toArray().catch(() => undefined);
    if (!chunks) return;
    const { method, url, headers } = req;
    answer(req, res, seen.push({ method, url, headers, body: Buffer.concat(chunks), res }));
  });
  return { url: site.url, server: site.server, seen };
}

/** An origin on loopback where nothing listens. A client socket holds its port, so nothing can start to. */
export async function deadOrigin() {
  const { port } = await listen(() => {});
  const holder = net.connect({ port, host: '127.0.0.1', localAddress: '127.0.0.1' });
  afterTest(() => holder.destroy());
  await once(holder, 'connect');
  return `http://127.0.0.1:${holder.localPort}`;
}

export const streamOf = (...chunks) =>
  ReadableStream.from(chunks.map((chunk) => Buffer.from(chunk)));

export const text = async (response) => (await response).text();

/** Each kind of request body, and a piece of text that it must arrive with. */
export const bodies = [
  ['a string', () => 'é book', 'é book'],
  ['bytes', () => Buffer.from('é book'), 'é book'],
  ['URLSearchParams', () => new URLSearchParams({ a: 'b c' }), 'a=b+c'],
  [
    'FormData',
    () => {
      const form = new FormData();
      form.set('file', new Blob(['é book']), 'a.txt');
      return form;
    },
    'é book',
  ],
  ['a stream', () => streamOf('é ', 'book'), 'é book'],
];

/** From Node 24 on, a Request's dispatcher is a private field. */
export const hidesDispatcher = Number(process.versions.node.split('.')[0]) >= 24;

/** Has `roundRobin` change a request's URL, though it ends up at `origin`. */
export const awayAndBack = (origin) =>
  compose(roundRobin(['http://books.invalid']), roundRobin([origin]));
