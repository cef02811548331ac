import type { RouteInfo, RouteStep } from './list-routes';

const show = ({ name, tags, conditional }: RouteStep): string =>
  name + (tags.length > 0 ? ` [${tags.join(', ')}]` : '') + (conditional ? '?' : '');

/** Lays out what `listRoutes` gives as a table. Tags are in brackets, and `?` marks a conditional step. */
export function formatRoutes(routes: readonly RouteInfo[]): string {
  const rows: [string, string, string][] = [['METHOD', 'PATH', 'RUNS BEFORE IT']];
  for (const { method, path, before, routesHidden } of routes) {
    rows.push([
      method,
      routesHidden ? `${path} (routes hidden)` : path,
      before.map(show).join(' > ') || '-',
    ]);
  }
  const widthOf = (column: 0 | 1): number =>
    rows.reduce((most, row) => Math.max(most, row[column].length), 0) + 2;
  const [first, second] = [widthOf(0), widthOf(1)];
  return rows
    .map(([method, path, steps]) => method.padEnd(first) + path.padEnd(second) + steps)
    .join('\n');
}
