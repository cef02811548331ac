/** The idea on one screen: the three stacks, and what they do to real requests. */
import type { LogEntry } from 'chainware/wrappers';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { watch } from './watch';

const ROUTES = { noAuth: '/books/1', auth: '/me', admin: '/admin/users' };
const CALLERS = { guest: undefined, reader: 'reader-key', admin: 'admin-key' };

const stacksSource = (): string =>
  readFileSync(`${__dirname}/stacks.ts`, 'utf8').split(/^\/\/ The three stacks.*\n/m)[1] ?? '';

const indent = (text: string): string => text.trimEnd().replace(/^(?=.)/gm, '  ');

const row = (head: string, cells: string[]): string =>
  (head.padEnd(8) + cells.map((cell) => cell.padEnd(28)).join('')).trimEnd();

/** Sends one request, and gives the server's own account of it. */
async function send(
  url: string,
  key: string | undefined,
): Promise<{ cell: string; waterfall: string }> {
  const told = Promise.all([once(watch, 'entry'), once(watch, 'waterfall')]);
  await (await fetch(url, { headers: key ? { 'X-API-Key': key } : {} })).arrayBuffer();
  const [[{ status, answeredBy }], [waterfall]] = (await told) as [[LogEntry], [string]];
  return { cell: status < 400 ? `${status}` : `${status}, stopped by ${answeredBy}`, waterfall };
}

export async function overview(origin: string): Promise<string> {
  const grid = [
    row('', Object.keys(ROUTES)),
    row(
      '',
      Object.values(ROUTES).map((path) => `GET ${path}`),
    ),
  ];
  for (const [caller, key] of Object.entries(CALLERS)) {
    const cells: string[] = [];
    for (const path of Object.values(ROUTES)) cells.push((await send(origin + path, key)).cell);
    grid.push(row(caller, cells));
  }
  const { waterfall } = await send(origin + ROUTES.admin, CALLERS.reader);
  return [
    'Three stacks, each defined once, in demo/stacks.ts:',
    indent(stacksSource()),
    'A request from each caller to a route under each stack:',
    indent(grid.join('\n')),
    "The reader's request to the admin route, layer by layer:",
    indent(waterfall),
  ].join('\n\n');
}
