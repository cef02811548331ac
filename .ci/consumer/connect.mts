import { Chain, fromExpress, provide, toExpress, type Wrapper } from 'chainware';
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

// @ts-expect-error without Express, res has Node's type, and not `any`
chain.thenFunc((_req, res) => res.json({}));
