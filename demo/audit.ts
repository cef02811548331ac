import { assertGuarded, formatRoutes, listRoutes } from 'chainware';
import type { Express } from 'express';

export function audit(app: Express): void {
  console.log(`${formatRoutes(listRoutes(app))}\n`);
  assertGuarded(app, { except: ['GET /books', 'GET /books/:id', '/legacy/*'] });
  console.log(
    'Every route under /admin has an auth wrapper, as do all others but the three exceptions.\n',
  );
}
