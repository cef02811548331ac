import { EventEmitter, once } from 'node:events';
import { apiKey, cache, ClientChain, intercept, retry, timeout, userAgent } from 'chainware/client';

interface Stop {
  title: string;
  send: typeof fetch;
  path: string;
  body?: object;
  /** The status of each request that reaches the server. */
  expect: number[];
}

const waterfalls = new EventEmitter<{ text: [string] }>();

/** The `log` of the server's `explain`. The tour prints each waterfall beside its reply. */
export const showWaterfall = (text: string): unknown => waterfalls.emit('text', text);

/** Calls the bookstore through ClientChains, and prints what the server's wrappers did. */
export async function tour(origin: string): Promise<void> {
  const statuses: number[] = [];
  const show = intercept(async ({ proceed }) => {
    const drawn = once(waterfalls, 'text');
    const response = await proceed();
    console.log(...(await drawn));
    statuses.push(response.status);
    return response;
  });

  const outgoing = new ClientChain(
    userAgent('chainware-tour'),
    cache(),
    retry(),
    timeout(5_000),
    show,
  );
  const as = (key: string): typeof fetch =>
    new ClientChain(apiKey({ origin, key })).extend(outgoing).then(fetch);
  const [guest, reader, admin] = [outgoing.then(fetch), as('reader-key'), as('admin-key')];
  const emma = { title: 'Emma' };

  const stops: Stop[] = [
    { title: 'noAuth', send: guest, path: '/books', expect: [200] },
    {
      title: "The client's cache revalidates, and the server's answers",
      send: guest,
      path: '/books',
      expect: [304],
    },
    { title: 'A reply that clients may keep', send: guest, path: '/books/1', expect: [200] },
    { title: 'The same again', send: guest, path: '/books/1', expect: [] },
    { title: 'auth, without the apiKey interceptor', send: guest, path: '/me', expect: [401] },
    { title: 'auth, with it', send: reader, path: '/me', expect: [200] },
    {
      title: 'A retry after a busy warehouse',
      send: reader,
      path: '/books/1/stock',
      expect: [503, 200],
    },
    { title: 'admin, as a reader', send: reader, path: '/admin/books', body: emma, expect: [403] },
    {
      title: 'A body that does not pass validate',
      send: admin,
      path: '/admin/books',
      body: { title: '' },
      expect: [400],
    },
    {
      title: 'admin, in a transaction',
      send: admin,
      path: '/admin/books',
      body: emma,
      expect: [201],
    },
    {
      title: 'Adding a book has dropped the cached list',
      send: guest,
      path: '/books',
      expect: [200],
    },
    {
      title: 'The handler says 201, but the commit fails',
      send: admin,
      path: '/admin/books',
      body: { ...emma, shelf: 'attic' },
      expect: [409],
    },
    { title: 'A mounted Connect app', send: guest, path: '/legacy/hours', expect: [200] },
  ];

  for (const { title, send, path, body, expect } of stops) {
    const init = body && {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(body),
    };
    console.log(`# ${title}`);
    const response = await send(origin + path, init);
    if (statuses.length === 0)
      console.log(`GET ${path}  ${response.status} with no request (client cache hit)`);
    console.log(`${(await response.text()).trim()}\n`);
    const got = statuses.splice(0);
    if (`${got}` !== `${expect}`)
      throw new Error(`The tour expected [${expect}], but got [${got}].`);
  }
}
