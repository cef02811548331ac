/** Objects are built with `Object.fromEntries` and spreads, to which `__proto__` is a key like any other. */
import { isObject, type Json } from '../shared/json-schema';

export const entriesOf = (value: unknown): [string, unknown][] =>
  isObject(value) ? Object.entries(value) : [];

export const mapValues = (object: Json, change: (value: unknown, key: string) => unknown): Json =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]));

/** A copy that shares nothing, and has no `undefined`. */
export const plain = <T>(value: T): T =>
  JSON.parse(
    JSON.stringify(value, (_key, each: unknown) =>
      typeof each === 'bigint' ? Number(each) : each,
    ),
  ) as T;

/** Gives out the names of one section of `components`. Equal things that want the same name share it. */
export class Names {
  private readonly given = new Map<string, string>();
  private readonly taken = new Set<string>();
  private readonly counts = new Map<string, number>();

  /** `suffix` is tried before a number is. */
  nameFor(wanted: string, identity: string, suffix = ''): string {
    const base = wanted.replace(/[^\w.-]+/g, '_');
    const key = `${base} ${identity}`;
    let name = this.given.get(key);
    if (name !== undefined) return name;
    name = this.taken.has(base) ? base + suffix : base;
    while (this.taken.has(name)) {
      this.counts.set(base, (this.counts.get(base) ?? 1) + 1);
      name = `${base}${this.counts.get(base)}`;
    }
    this.given.set(key, name);
    this.taken.add(name);
    return name;
  }
}
