import assert from 'node:assert/strict';
import { formatRoutes, listRoutes } from 'chainware';
import type { Express } from 'express';

export function audit(app: Express): void {
  console.log(`${formatRoutes(listRoutes(app))}\n`);
  assert(listRoutes(app, { under: '/admin' }).every(({ tags }) => tags.includes('auth')));
  console.log('Every route under /admin has an auth wrapper.\n');
}
