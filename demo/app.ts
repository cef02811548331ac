import { bubbleErrors, toExpress } from 'chainware';
import { operation, toOpenApi } from 'chainware/openapi';
import type { LogEntry } from 'chainware/wrappers';
import connect from 'connect';
import express, { type Express } from 'express';
import swaggerUi from 'swagger-ui-express';
import { account, profile } from './account';
import { bookRoutes } from './books';
import type { Shared } from './redis';
import { auth, everyRequest, noAuth } from './stacks';

export function createApp(shared: Shared, log: (entry: LogEntry) => void): Express {
  const app = express();
  app.use(toExpress(everyRequest(shared, log)));
  app.use(account, bookRoutes(shared));
  // Only for the routes that `profile` has: any other request passes the guard by.
  auth.on(app).group(profile);

  const legacy = connect().use('/hours', (_req, res) => res.end('9 to 5\n'));
  noAuth.on(app).use('/legacy', operation({ hidden: true }), legacy);

  const document = toOpenApi(app, {
    info: { title: 'Bookstore', version: '1.0.0' },
    schemes: { requestAuth: { type: 'apiKey', in: 'cookie', name: 'connect.sid' } },
  });
  app.get('/openapi.json', (_req, res) => res.json(document));
  // Swagger UI's badge would send the document's address to another site.
  app.use(
    '/docs',
    swaggerUi.serve,
    swaggerUi.setup(document, { swaggerOptions: { validatorUrl: null } }),
  );
  return app.use(bubbleErrors());
}
