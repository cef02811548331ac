import { note, notesOf } from '../core/annotations';
import { aFunction, checkArgument } from '../core/options';
import { andThen } from '../core/thenable';
import { wrappersOf, type AwaitedChain } from './chain';
import type { AddsOf, NeedsOf, OneWrapper } from './context';
import { buildNested, type Fork, type Step } from './engine';
import type { Request, Response, Wrapper } from './types';

type Test<Has> = (req: Request & Has, res: Response) => unknown;

type Maybe<Adds> = unknown extends Adds ? unknown : Partial<Adds>;

interface Conditional {
  <W, Has = unknown>(
    test: Test<Has>,
    wrapper: OneWrapper<W, NoInfer<Has>>,
  ): Wrapper<Maybe<AddsOf<W>>, NeedsOf<W> & Has>;
  <Adds, Needs, Has = unknown>(
    test: Test<Has>,
    chain: AwaitedChain<Adds, Needs>,
  ): Wrapper<Maybe<Adds>, Needs & Has>;
}

function conditional(label: string, wanted: boolean): Conditional {
  return ((test: Step, wrapperOrChain: unknown) => {
    checkArgument(label, 'the test', test, aFunction);
    const parts = wrappersOf(wrapperOrChain);
    const fork: Fork = (branch, next) => (req, res) =>
      andThen(test(req, res), (result) => (Boolean(result) === wanted ? branch : next)(req, res));
    const name = `${label}(${parts.map((part) => notesOf(part).name).join(', ')})`;
    // A chain links the parts itself. This body is for composition by hand.
    const byHand = (next: Step): Step => buildNested([wrapper], next);
    const wrapper = note(byHand, { name, parts, fork });
    return wrapper;
  }) as unknown as Conditional;
}

/**
 * Runs a wrapper or a chain only for the requests that pass `test`, which may be async. What it adds
 * becomes optional.
 *
 * @example
 * base.append(when((req) => req.method !== 'GET', fromExpress(express.json())));
 */
export const when = conditional('when', true);

/**
 * Runs a wrapper or a chain for all requests but those that pass `test`, which may be async.
 *
 * @example
 * new Chain(unless((req) => req.path === '/health', logger()));
 */
export const unless = conditional('unless', false);
