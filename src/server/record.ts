/**
 * The one record that we keep on a request. Each property added to Express's `req` or `res` costs
 * microseconds, so all our state is in slots of this one. As a property it is also found through
 * `Object.create(res)`, through a proxy, and by a second copy of the package.
 */
import { sharedKey } from '../core/registry';

const RECORD = sharedKey('record');

type Owner = Record<symbol, Record<string, unknown> | undefined>;

export interface Slot<T> {
  get(owner: object): T | undefined;
  set(owner: object, value: T | undefined): void;
}

/** Declares a slot. Its name is what copies of the package know it by. */
export const slot = <T>(name: string): Slot<T> => ({
  get: (owner) => (owner as Owner)[RECORD]?.[name] as T | undefined,
  set: (owner, value) => void (((owner as Owner)[RECORD] ??= {})[name] = value),
});
