import { buildNested, type Fork, type NodeHandler } from '../../engine';
import { parsePattern, type Pattern, type Patterns } from '../../http/path-patterns';
import { note, notesOf } from '../../shared/annotations';
import { isEmptyResult } from '../../shared/empty-result';
import { warn } from '../../shared/errors';
import { aFunction, checkArgument, checkNoMore, either, rule } from '../../shared/options';
import { andThen, isThenable } from '../../shared/thenable';
import type { AddsOf, NeedsOf, OneWrapper } from '../../types/fields';
import type { Request, Response, Wrapper } from '../../types/handlers';
import type { NotInferred } from '../../types/no-infer';
import { wrappersOf, type AwaitedChain } from '../chain';
import { matchInsideMount, matchRequest } from './match-request';

type Test<Has> = Patterns | ((req: Request<Has>, res: Response) => unknown);

type Maybe<Adds> = unknown extends Adds ? unknown : Partial<Adds>;

interface Conditional {
  <W, Has = unknown>(
    test: Test<Has>,
    wrapper: OneWrapper<W, NotInferred<Has>>,
  ): Wrapper<Maybe<AddsOf<W>>, NeedsOf<W> & Has>;
  <Adds, Needs, Has = unknown>(
    test: Test<Has>,
    chain: AwaitedChain<Adds, Needs>,
  ): Wrapper<Maybe<Adds>, Needs & Has>;
}

const aTest = either(
  aFunction,
  rule('one or more path patterns', (value) =>
    Array.isArray(value) ? value.length > 0 : typeof value === 'string',
  ),
);

function pathTest(label: string, patterns: readonly Pattern[], wanted: boolean): NodeHandler {
  let hasWarned = false;
  return (req) => {
    const verdict = matchRequest(patterns, req);
    const near = verdict === false && !hasWarned && matchInsideMount(patterns, req);
    if (near) {
      hasWarned = true;
      warn(
        'CHAINWARE_PATTERN_INSIDE_MOUNT',
        `${label}('${near.text}') did not match a request, though it matches the path inside the ` +
          'Router. Patterns are matched against the full path, so put the mount path in front.',
      );
    }
    // Where the readings of a path disagree, the wrapper runs.
    return verdict ?? wanted;
  };
}

function conditional(label: string, wanted: boolean): Conditional {
  return ((given: NodeHandler | Patterns, wrapperOrChain: unknown, ...more: unknown[]) => {
    checkNoMore(label, more, `For several wrappers, write ${label}(test, new Chain(a, b)).`);
    checkArgument(label, 'the test', given, aTest);
    const patterns =
      typeof given === 'function'
        ? undefined
        : [given].flat().map((text) => parsePattern(label, text));
    const test = patterns ? pathTest(label, patterns, wanted) : (given as NodeHandler);
    const parts = wrappersOf(wrapperOrChain);
    const fork: Fork = (branch, next) => {
      // A query that found no row is truthy, and yet may mean no. In doubt, the wrapper runs.
      const pick = (result: unknown): NodeHandler =>
        Boolean(result) === wanted || isEmptyResult(result) ? branch : next;
      return (req, res) => {
        const result = test(req, res);
        // `andThen` would add two frames to each layer, and a thousand layers have to fit the stack.
        if (isThenable(result)) return andThen(result, (later) => pick(later)(req, res));
        return pick(result)(req, res);
      };
    };
    const name = `${label}(${parts.map((part) => notesOf(part).name).join(', ')})`;
    // A chain links the parts itself. This body is for composition by hand.
    const byHand = (next: NodeHandler): NodeHandler => buildNested([wrapper], next);
    const wrapper = note(byHand, {
      name,
      parts,
      fork,
      ...(patterns && { paths: { patterns, wanted } }),
    });
    return wrapper;
  }) as unknown as Conditional;
}

/**
 * Runs a wrapper or a chain only for the requests that match a path pattern, or pass a test, which
 * may be async. What it adds becomes optional.
 *
 * @example
 * base.append(when('/admin/*', requireAdmin));
 */
export const when = conditional('when', true);

/**
 * Runs a wrapper or a chain for all requests but those that match a path pattern, or pass a test.
 *
 * @example
 * new Chain(unless(['GET /health', '/public/*'], requireUser));
 */
export const unless = conditional('unless', false);
