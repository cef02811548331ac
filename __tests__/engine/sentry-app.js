/** The app of the Sentry case in tracing-agents.test.ts. Sentry has to load before Express does. */
require('@sentry/node').init({
  dsn: 'http://key@127.0.0.1/1',
  tracesSampleRate: 1,
  transport: () => ({ send: async () => ({}), flush: async () => true }),
});
const { Chain, fromExpress, toExpress } = require('chainware');
const express = require('express');

let wrapped;
const guard = new Chain(
  fromExpress((_req, _res, next) => next('route')),
  fromExpress((_req, res) => res.status(401).send(wrapped ? 'next was wrapped' : 'no tracing')),
);
const server = express()
  .all('/{*x}', (_req, _res, next) => next())
  .use((req, _res, next) => ((wrapped = next !== req.next), next()))
  .use(toExpress(guard))
  .get('/', (_req, res) => res.send('open'))
  .listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}`));
