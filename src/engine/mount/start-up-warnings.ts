/** Mistakes that make every request fail, but that start-up cannot be quite sure of. Each warns once. */
import { unfold, type Link, type Notes } from '../../shared/annotations';
import { warn } from '../../shared/errors';
import { descriptionOf } from './descriptions';

const warnedOfOrder = new WeakSet<Notes>();

/** The user may come from middleware that is mounted earlier, so this is no error. */
export function checkGuardOrder(wrappers: readonly Link[]): void {
  const all = wrappers.flatMap(unfold);
  const guardAt = all.findIndex(({ tags }) => tags.includes('auth'));
  const early = all.slice(0, Math.max(0, guardAt)).find((notes) => descriptionOf(notes).needsUser);
  if (early === undefined || warnedOfOrder.has(early)) return;
  warnedOfOrder.add(early);
  const guard = all[guardAt]?.name;
  warn(
    'CHAINWARE_LIKELY_MISTAKE',
    `${early.name} comes before ${guard}, so there is no req.user yet and good credentials get 401. ` +
      `Put ${guard} before ${early.name}.`,
  );
}

const warnedOfParams = new WeakMap<Notes, Set<string>>();

/** `path` is all that gives `req.params` to the wrappers that have these notes. */
export function checkParams(all: readonly Notes[], method: string, path: string): void {
  const names = [...path.matchAll(/[:*](?:([$\p{ID_Continue}]+)|"([^"]+)")/gu)].map(
    ([, bare, quoted]) => bare ?? quoted,
  );
  for (const notes of all) {
    const warned = warnedOfParams.get(notes) ?? new Set<string>();
    for (const name of descriptionOf(notes).requiredParams ?? []) {
      // Express numbers the parameters of a RegExp, and Express 4 those of a wildcard.
      if (names.includes(name) || /^\d+$/.test(name) || warned.has(name)) continue;
      warnedOfParams.set(notes, warned.add(name));
      warn(
        'CHAINWARE_LIKELY_MISTAKE',
        `validate() needs the parameter "${name}", which ${method} ${path} does not have, so every ` +
          'request gets 400. Use the same name in the path and in the params schema.',
      );
    }
  }
}
