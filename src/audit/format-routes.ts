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

/** Up to this many steps are easier to read in each row. */
const MAX_REPEATED_STEPS = 2;

/** The same table, with the steps that every route begins with shown once. */
export function formatBriefly(routes: readonly RouteInfo[]): string {
  const first = routes[0]?.before ?? [];
  const firstOwn = first.findIndex(
    (step, at) =>
      step.handlesErrors ||
      routes.some(({ before }) => !before[at] || show(before[at]) !== show(step)),
  );
  const shared = firstOwn < 0 ? first : first.slice(0, firstOwn);
  if (routes.length < 2 || shared.length <= MAX_REPEATED_STEPS) return formatRoutes(routes);
  const rest = routes.map((route) => ({ ...route, before: route.before.slice(shared.length) }));
  return `These run first for each of them: ${shared.map(show).join(' > ')}\n\n${formatRoutes(rest)}`;
}
