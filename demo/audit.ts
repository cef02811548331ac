import { assertGuarded, formatRoutes, listRoutes } from 'chainware';
import type { Express } from 'express';

const forEveryone = [
  'POST /login',
  'GET /books',
  'GET /books/:id',
  'GET /books/:id/cover',
  '/legacy/*',
  'GET /openapi.json',
  '/docs/*',
];

export function audit(app: Express): void {
  console.log(`${formatRoutes(listRoutes(app))}\n`);
  assertGuarded(app, { except: forEveryone });
  console.log(
    'Every route under /admin has an auth wrapper, as do all others but those for everyone.\n',
  );
}
