/** Compiled by types.test.ts and never run. Each `@ts-expect-error` line must fail to compile. */
import { annotate, Chain } from 'chainware';
import { cache, ClientChain, intercept, retry, type Interceptor } from 'chainware/client';
import { recover } from 'chainware/wrappers';
import Keyv from 'keyv';
import createClient from 'openapi-fetch';
import { is } from './is';

const timed: Interceptor = (next) => (request) => next(request);
const chain = new ClientChain(
  annotate(timed, { name: 'timed' }),
  retry(),
  cache({ store: new Keyv() }),
).append(
  (next) => (request) => next(request),
  intercept(({ proceed }) => proceed()),
);

is<typeof fetch>()(chain.then(fetch), true);
createClient({ fetch: chain.then(fetch) });
chain.then(async (request) => new Response(request.url));
export const load = async () => (await chain).append().then(fetch);

// @ts-expect-error a server wrapper
new ClientChain(recover());
// @ts-expect-error an interceptor
new Chain(retry());
// @ts-expect-error a factory passed uncalled
new ClientChain(retry);
