import { Chain, fromExpress, provide, toExpress, type Wrapper } from 'chainware';
import { cache, ClientChain } from 'chainware/client';
import { apiKey, classic } from 'chainware/wrappers';
import connect from 'connect';

const pass: Wrapper = (next) => (req, res) => next(req, res);
const chain = new Chain(
  pass,
  fromExpress(connect()),
  provide('size', (req) => req.rawHeaders.length),
);

connect()
  .use(toExpress(pass))
  .use(chain.thenFunc((req, res) => res.end(req.size.toFixed())));

const auth = classic().append(apiKey({ verify: (key) => ({ key }) }));
connect().use(auth.thenFunc((req, res) => res.end(req.id + req.user.key)));
export const api: typeof fetch = new ClientChain(cache()).then(fetch);

// @ts-expect-error without Express, res has Node's type, and not `any`
chain.thenFunc((_req, res) => res.json({}));
