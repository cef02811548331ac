import type { RouteInfo } from './list-routes';
import type { RouteStep } from './steps';

const show = ({ name, tags, conditional }: RouteStep): string =>
  name + (tags.length > 0 ? ` [${tags.join(', ')}]` : '') + (conditional ? '?' : '');

function rowOf({ method, path, before, routesHidden }: RouteInfo): string[] {
  const steps = before.filter((step) => !step.handlesErrors);
  // A failure travels outward, so it meets the last of them first.
  const errorHandlers = before.filter((step) => step.handlesErrors).reverse();
  return [
    method,
    routesHidden ? `${path} (routes hidden)` : path,
    steps.map(show).join(' > ') || '-',
    errorHandlers.map(({ name }) => name).join(' > '),
  ];
}

/**
 * Lays out what `listRoutes` gives as a table. Tags are in brackets, and `?` marks a conditional step.
 * A chain's error handlers have a column of their own.
 */
export function formatRoutes(routes: readonly RouteInfo[]): string {
  const rows = routes.map(rowOf);
  const heads = ['METHOD', 'PATH', 'RUNS BEFORE IT', rows.some((row) => row[3]) ? 'ON ERROR' : ''];
  const widths = heads.map((head, column) =>
    rows.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), head.length),
  );
  return [heads, ...rows]
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}
