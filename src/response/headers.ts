import type { ServerResponse } from 'node:http';
import { statusTextOf } from '../http/replace-response';

/** What to do to one header: replace its values, none meaning remove it, or add to them. */
export type HeaderChange = [name: string, values: string[], how: 'set' | 'append'];

export type HeaderSnapshot = ReadonlyMap<string, readonly string[]>;

const valuesOf = (res: ServerResponse, name: string): string[] =>
  [res.getHeader(name) ?? []].flat().map(String);

export const snapshotHeaders = (res: ServerResponse): HeaderSnapshot =>
  new Map(res.getHeaderNames().map((name) => [name, valuesOf(res, name)]));

/** What has been done to the headers since `before`, leaving out the values that were there then. */
export function changesSince(res: ServerResponse, before: HeaderSnapshot): HeaderChange[] {
  const changes: HeaderChange[] = [];
  for (const name of new Set([...res.getHeaderNames(), ...before.keys()])) {
    const now = valuesOf(res, name);
    const old = before.get(name) ?? [];
    const joined = `${old.join(', ')},`;
    if (old.length > 0 && now.length === 1 && now[0]?.startsWith(joined)) {
      changes.push([name, [now[0].slice(joined.length).trim()], 'append']);
    } else if (!old.every((value, index) => value === now[index])) changes.push([name, now, 'set']);
    else if (now.length > old.length) {
      changes.push([
        name,
        now.slice(old.length),
        old.length > 0 || name === 'vary' ? 'append' : 'set',
      ]);
    }
  }
  return changes;
}

export function applyChanges(res: ServerResponse, changes: readonly HeaderChange[]): void {
  for (const [name, values, how] of changes) {
    const all = how === 'append' ? [...valuesOf(res, name), ...values] : values;
    if (all.length === 0) res.removeHeader(name);
    else res.setHeader(name, all.length === 1 ? (all[0] as string) : [...all]);
  }
}

/** The changes that would put the headers back as they were at `before`. */
export const changesBackTo = (res: ServerResponse, before: HeaderSnapshot): HeaderChange[] =>
  changesSince(res, before).map(([name]) => [name, [...(before.get(name) ?? [])], 'set']);

/** Returns a function that puts the status and the headers back as they are now. */
export function headerCheckpoint(res: ServerResponse): () => void {
  const { statusCode } = res;
  const statusMessage = statusTextOf(res);
  const before = snapshotHeaders(res);
  return () => {
    applyChanges(res, changesBackTo(res, before));
    res.statusCode = statusCode;
    if (statusTextOf(res) !== statusMessage) Object.assign(res, { statusMessage });
  };
}
