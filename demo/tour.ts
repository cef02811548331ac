import { once } from 'node:events';
import { bearerAuth, cache, ClientChain, intercept, retry, setHeaders } from 'chainware/client';
import { timeout, userAgent } from 'chainware/client';
import { tokenFor } from './accounts';
import { watch } from './watch';

const post = (body: object): RequestInit => ({
  method: 'POST',
  headers: { 'content-type': 'application/json' },
  body: JSON.stringify(body),
});

/** Calls the bookstore through ClientChains, and prints what the server's wrappers did. */
export async function tour(origin: string): Promise<void> {
  const statuses: number[] = [];
  const show = intercept(async ({ proceed }) => {
    const drawn = once(watch, 'waterfall');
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
  const as = (token: string): typeof fetch =>
    new ClientChain(bearerAuth({ origin, token })).extend(outgoing).then(fetch);
  const guest = outgoing.then(fetch);

  /** `expected` has the status of each request that reaches the server. */
  async function stop(
    title: string,
    expected: number[],
    send: typeof fetch,
    path: string,
    init?: RequestInit,
  ) {
    console.log(`# ${title}`);
    const response = await send(origin + path, init);
    const text = await response.text();
    if (statuses.length === 0)
      console.log(`GET ${path}  ${response.status} with no request (client cache hit)`);
    console.log(`${text.trim()}\n`);
    const got = statuses.splice(0);
    if (`${got}` !== `${expected}`)
      throw new Error(`The tour expected [${expected}], but got [${got}].`);
    return { text, headers: response.headers };
  }

  await stop('noAuth', [200], guest, '/books');
  await stop("The client's cache revalidates, and the server's answers", [304], guest, '/books');
  await stop('A reply that clients may keep', [200], guest, '/books/1');
  await stop('The same again', [], guest, '/books/1');

  await stop('auth, with no credentials', [401], guest, '/me');
  const login = await stop(
    'Signing in',
    [200],
    guest,
    '/login',
    post({ name: 'reader', password: 'reader-password' }),
  );
  const reader = as(JSON.parse(login.text).token);
  const cookie = login.headers
    .getSetCookie()
    .map((line) => line.replace(/;.*/, ''))
    .join('; ');
  await stop('auth, with the token', [200], reader, '/me');
  await stop(
    'auth, with the session cookie',
    [200],
    outgoing.append(setHeaders({ cookie })).then(fetch),
    '/me',
  );
  await stop('An expired token', [401], as(tokenFor('reader', -1)), '/me');
  await stop('A retry after a busy warehouse', [503, 200], reader, '/books/1/stock');

  const headers = { Origin: 'http://shop.example', 'Access-Control-Request-Method': 'PUT' };
  await stop("A browser's preflight", [204], guest, '/books/1/cover', {
    method: 'OPTIONS',
    headers,
  });
  const body = new FormData();
  body.set('cover', new Blob(['(a picture)']));
  await stop("Uploading a cover for another's book", [403], reader, '/books/2/cover', {
    method: 'PUT',
    body,
  });
  await stop("And for one's own", [204], reader, '/books/1/cover', { method: 'PUT', body });
  await stop('Downloading it', [200], guest, '/books/1/cover');

  const admin = as(tokenFor('admin'));
  await stop('admin, as a reader', [403], reader, '/admin/books', post({ title: 'Emma' }));
  await stop(
    'A body that does not pass validate',
    [400],
    admin,
    '/admin/books',
    post({ title: '' }),
  );
  await stop('replies leaves the passwords out', [200], admin, '/admin/users');
  await stop('admin, in a transaction', [201], admin, '/admin/books', post({ title: 'Emma' }));
  await stop('Adding a book has dropped the cached list', [200], guest, '/books');
  await stop(
    'The handler says 201, but the commit fails',
    [409],
    admin,
    '/admin/books',
    post({ title: 'Emma', shelf: 'attic' }),
  );
  await stop('A mounted Connect app', [200], guest, '/legacy/hours');
}
