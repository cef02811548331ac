import { hasNotes, isFactory, notesOf, type Link } from '../shared/annotations';
import { describe, mistake } from '../shared/errors';
import { List, type NotAwaited } from '../shared/immutable-list';
import { wrap, type ListRules } from '../shared/start-up-checks';
import { asFetch } from './call/as-fetch';
import { toNext, toTransport } from './call/layers';
import { endOfChain } from './call/transport';
import type { Interceptor, Transport } from './types';

const rules: ListRules = {
  noun: 'interceptor',
  shape: '(next) => (request) => ...',
  refuse(member) {
    if (typeof member !== 'function') return undefined;
    if (member === globalThis.fetch) return 'is fetch itself. Pass it to then().';
    if (notesOf(member as Link).side === 'server' || member.length > 1) {
      return 'is for a server. Interceptors come from chainware/client.';
    }
    return undefined;
  },
};

/** The type of `await chain`: the same chain, less `then`. `append()` gives the whole type back. */
export interface AwaitedClientChain {
  /** The interceptors' names, outermost first. */
  readonly names: readonly string[];
  /** A new chain with `interceptors` inside this one's. */
  append(...interceptors: Interceptor[]): ClientChain;
  /** A new chain with the interceptors of `chain` inside this one's. */
  extend(chain: AwaitedClientChain): ClientChain;
}

/**
 * An immutable list of interceptors; the first is outermost.
 *
 * @example
 * const api = new ClientChain(logger(), retry(), timeout(5_000)).then(fetch);
 * const response = await api('https://books.example/books');
 */
export interface ClientChain extends AwaitedClientChain {
  /** Builds the chain around `fetch`, or any transport. The result can stand in for `fetch`. */
  then(
    this: NotAwaited,
    transport: (request: Request, init?: RequestInit) => Promise<Response>,
  ): typeof fetch;
  /** The form that a promise calls, which lets an async function return a chain. */
  then(resolve: (chain: AwaitedClientChain) => void, reject: (error: never) => void): void;
}

export const ClientChain = class ClientChain extends List {
  constructor(...interceptors: unknown[]) {
    super(rules, interceptors);
  }

  protected finish(last: unknown): typeof fetch {
    if (typeof last !== 'function' || hasNotes(last) || isFactory(last)) {
      mistake(
        `then() needs fetch or another transport, but got ${typeof last === 'function' ? 'an interceptor' : describe(last)}.`,
      );
    }
    const layer = (next: Transport, member: Link, index: number): Transport =>
      toTransport(toNext(notesOf(member).name, wrap(rules, member, index, next)));
    return asFetch(this.members.reduceRight(layer, toTransport(endOfChain(last as typeof fetch))));
  }
} as unknown as new (...interceptors: Interceptor[]) => ClientChain;
