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

/** Throws unless the routes are guarded, and otherwise says so. */
export function audit(app: Express): string {
  assertGuarded(app, { except: forEveryone });
  assertGuarded(app, { under: '/admin', tag: 'admin' });
  return (
    `Of ${listRoutes(app).length} routes, ${forEveryone.length} are meant for everyone, and the rest have the tag "auth".\n` +
    'Every route under /admin has the tag "admin" too.'
  );
}

const COLUMNS = 100;

/** Breaks a line between two steps, and indents what follows. */
function wrap(line: string, indent: number): string {
  const at = line.lastIndexOf(' > ', COLUMNS);
  if (line.length <= COLUMNS || at <= indent) return line;
  return `${line.slice(0, at)}\n${wrap(' '.repeat(indent - 1) + line.slice(at), indent)}`;
}

/** What runs before each route, with the steps that every request meets shown once. */
export function routeTable(app: Express): string {
  const all = listRoutes(app);
  const isAppWide = (name: string, at: number): boolean =>
    all.every(({ before }) => before[at]?.name === name);
  const appWide = all[0]?.before.map(({ name }) => name).filter(isAppWide) ?? [];
  const routes = all.map((route) => ({
    ...route,
    before: route.before
      .slice(appWide.length)
      .filter(({ name, handlesErrors }) => name !== 'operation' && !handlesErrors),
  }));
  const lines = formatRoutes(routes).split('\n');
  const indent = lines[0]?.indexOf('RUNS') ?? 0;
  const first = `Every request first meets\n${wrap(`  ${appWide.join(' > ')}`, 2)}\n`;
  return [first, ...lines.map((line) => wrap(line, indent))].join('\n');
}
