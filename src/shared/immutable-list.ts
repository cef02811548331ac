import { shared } from './across-copies';
import { notesOf, type Link } from './annotations';
import { describe, mistake } from './errors';
import { checkNoMore } from './options';
import { checkMembers, checkOrder, type ListRules } from './start-up-checks';

const contents = shared(
  'lists',
  () => new WeakMap<object, { noun: string; members: readonly Link[] }>(),
);

/** The members of a list of this kind, from any copy of the package; otherwise `undefined`. */
export function membersOf(
  { noun }: Pick<ListRules, 'noun'>,
  list: unknown,
): readonly Link[] | undefined {
  const found = contents.get(list as object);
  return found?.noun === noun ? found.members : undefined;
}

const ONE_HANDLER = 'then() takes one handler. Add what runs before it with append().';

/** The immutable list behind `Chain` and `ClientChain`. */
export abstract class List {
  readonly #rules: ListRules;
  readonly #members: readonly Link[];
  #hideThen = false;
  readonly names: readonly string[];

  protected constructor(rules: ListRules, members: readonly unknown[]) {
    checkMembers(rules, members);
    checkOrder(rules, members);
    this.#rules = rules;
    this.#members = members;
    contents.set(this, { noun: rules.noun, members });
    this.names = Object.freeze(members.map((member) => notesOf(member).name));
    Object.freeze(this);
  }

  protected get members(): readonly Link[] {
    return this.#members;
  }

  /** Builds the list around its last handler. */
  protected abstract finish(last: unknown): unknown;

  append(...members: unknown[]): this {
    const Same = this.constructor as new (...members: unknown[]) => this;
    return new Same(...this.#members, ...members);
  }

  extend(other: unknown, ...more: unknown[]): this {
    checkNoMore('extend', more, 'Write extend(a).extend(b).');
    const { name } = this.constructor;
    const members = membersOf(this.#rules, other);
    if (members === undefined) {
      mistake(`extend() takes a ${name}, but got ${describe(other)}. Add functions with append().`);
    }
    return this.append(...members);
  }

  /**
   * `then` makes a list a thenable, so a promise that is resolved with one calls
   * `then(resolve, reject)`. We answer with the list itself. `resolve` reads `.then` once more, at
   * once, and has to find nothing there or it would ask for ever.
   */
  get then(): ((last: unknown, ...more: unknown[]) => unknown) | undefined {
    if (this.#hideThen) {
      this.#hideThen = false;
      return undefined;
    }
    return (last, ...more) => {
      if (more.length === 0) return this.finish(last);
      if (![last, more[0]].every((each) => typeof each === 'function' && each.length < 2)) {
        mistake(ONE_HANDLER);
      }
      this.#hideThen = true;
      try {
        const result = (last as (list: this) => unknown)(this);
        // A promise's `resolve` returns nothing. This was a wrapper.
        return typeof result === 'function' ? mistake(ONE_HANDLER) : result;
      } finally {
        this.#hideThen = false;
      }
    };
  }
}

/**
 * The `this` type of the real `then`. A chain is assignable to it without being its subtype, which
 * is how TypeScript picks the overloads that `await` looks at: it sees only the promise form.
 */
export interface NotAwaited {
  readonly names: readonly string[];
  readonly notAwaited?: never;
}
