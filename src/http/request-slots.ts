/**
 * The one record that we keep on a request. Each property added to Express's `req` or `res` costs
 * microseconds, so all our state is in slots of this one. As a property it is also found through
 * `Object.create(res)`, through a proxy, and by a second copy of the package.
 */
import { shared, sharedKey } from '../shared/across-copies';
import { mistake, warn } from '../shared/errors';

const RECORD = sharedKey('record');

const CLASH =
  'version 0.1.0 is loaded beside a later one, and they cannot share a request. ' +
  'Find it with `npm ls chainware`, and upgrade it.';

/** Version 0.1.0 keeps its record under the same key, in a shape that neither version can use for the other. */
class Slots {
  [name: string]: unknown;

  get isCurrent(): true {
    return true;
  }

  /** The slots that 0.1.0 reads before it does anything with a request. */
  get run(): never {
    return mistake(CLASH);
  }

  get progress(): never {
    return mistake(CLASH);
  }
}

type Owner = Record<symbol, Slots | undefined>;

export interface Slot<T> {
  get(owner: object): T | undefined;
  set(owner: object, value: T | undefined): void;
}

function slotsOf(owner: object): Slots {
  const slots = ((owner as Owner)[RECORD] ??= new Slots());
  return slots.isCurrent ? slots : mistake(CLASH);
}

/** Declares a slot. Its name is what copies of the package know it by. */
export const slot = <T>(name: string): Slot<T> => ({
  get: (owner) => (owner as Owner)[RECORD]?.[name] as T | undefined,
  set: (owner, value) => void (slotsOf(owner)[name] = value),
});

// Whichever version is loaded second, the clash is reported at start-up too.
shared('clash', () => {
  const key = sharedKey('listeners');
  const report = (): void => warn('CHAINWARE_OLD_COPY', `chainware ${CLASH}`);
  if (key in globalThis) report();
  else Object.defineProperty(globalThis, key, { configurable: true, set: report });
  return true;
});
