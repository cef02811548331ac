import { note, notesOf } from '../shared/annotations';
import { describe, mistake } from '../shared/errors';
import { checkMembers, checkOrder, type ListRules } from '../shared/start-up-checks';
import type { NotInferred } from '../types/no-infer';

const rules: ListRules = { noun: 'wrapper', shape: '(next) => handler' };

/**
 * Plain composition for any kind of handler: `compose(a, b)(h)` is `a(b(h))`, and `compose()(h)`
 * is `h`. Nothing is added between the layers.
 *
 * @example
 * type Job = (ctx: { id: string }) => Promise<void>;
 * const run = compose<Job>(timed, retried)(sendEmail);
 */
export function compose(): <H>(handler: H) => H;
export function compose<H>(
  ...wrappers: readonly ((next: H) => NotInferred<H>)[]
): (handler: H) => H;
export function compose<H>(...wrappers: readonly ((next: H) => H)[]): (handler: H) => H {
  checkMembers(rules, [...wrappers]);
  checkOrder(rules, wrappers);
  const composed = (handler: H): H => {
    if (handler === undefined || handler === null) {
      mistake(`compose(...)(handler) needs a handler, but got ${describe(handler)}.`);
    }
    return wrappers.reduceRight<H>((next, wrapper, index) => {
      const result = wrapper(next);
      const lost = typeof next === 'function' ? typeof result !== 'function' : !result;
      if (!lost) return result;
      return mistake(
        `wrapper ${index + 1} (${notesOf(wrapper).name}) returned ${describe(result)}. ` +
          'It must return a handler.',
      );
    }, handler);
  };
  const name = `compose(${wrappers.map((wrapper) => notesOf(wrapper).name).join(', ')})`;
  return note(composed, { name, parts: wrappers });
}
