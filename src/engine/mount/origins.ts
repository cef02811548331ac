/** Which chains a chain was made from, so that one stack is known wherever it is mounted. */
import type { Link } from '../../shared/annotations';
import { membersOf } from '../../shared/immutable-list';
import type { Origin } from './blueprint';
import { wrapperRules } from './wrapper-checks';

export interface Stack {
  readonly wrappers: readonly Link[];
  /** Two chains that share an origin run the same stack. */
  readonly origins: readonly Origin[];
}

const originsByChain = new WeakMap<object, readonly Origin[]>();

/** A chain that was not made from another with wrappers is its own origin. */
export function stackOf(chain: object): Stack {
  const wrappers = membersOf(wrapperRules, chain) ?? [];
  const own = wrappers.length > 0 ? [chain as Origin] : [];
  return { wrappers, origins: originsByChain.get(chain) ?? own };
}

/** Records that `chain` was made from `sources`, and returns it. */
export function madeFrom<C extends object>(chain: C, ...sources: object[]): C {
  const origins = sources.flatMap((source) => stackOf(source).origins);
  if (origins.length > 0) originsByChain.set(chain, origins);
  return chain;
}
