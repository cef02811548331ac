/** Builds a list of wrappers, once, into the function that serves its requests. */
import { notesOf, type Link } from '../core/annotations';
import { checkDepth, wrap } from '../core/checks';
import { markAdmitted } from './admission';
import { dialect } from './dialect';
import type { Res } from './done';
import { gate } from './gate';
import { blueprints, type Blueprint } from './mounted';
import { Run, type Mount, type Req } from './run';
import { Rescue, Series, type Entry, type Step } from './series';
import type { Middleware, NextFunction } from './types';

/** What `fromExpress` and `fromExpressError` leave in a wrapper's notes. */
export interface Adapted {
  readonly kind: 'series' | 'rescue';
  readonly entries: readonly Entry[];
}

type Layer = Adapted | { readonly kind: 'wrapper'; readonly around: (next: Step) => Step };

const admit: Layer = {
  kind: 'wrapper',
  around: (next) => (req, res) => {
    markAdmitted(req, res);
    return next(req, res);
  },
};

function layersOf(wrapper: Link, position: number): Layer[] {
  const { tags, parts, conditional, adapts } = notesOf(wrapper);
  const own: Layer[] =
    parts !== undefined && !conditional
      ? parts.flatMap((part) => layersOf(part, position))
      : [
          (adapts as Adapted | undefined) ?? {
            kind: 'wrapper',
            around: (next) => wrap(dialect, wrapper, position, next),
          },
        ];
  return tags.includes('auth') ? [admit, ...own] : own;
}

/** Joins neighbouring Express lists, unless an error handler would then see more than it should. */
function fuse(layers: readonly Layer[]): Layer[] {
  const fused: Layer[] = [];
  for (const layer of layers) {
    const last = fused.at(-1);
    if (last?.kind === 'series' && layer.kind === 'series') {
      if (!layer.entries.some(({ forErrors }) => forErrors)) {
        fused[fused.length - 1] = { kind: 'series', entries: last.entries.concat(layer.entries) };
        continue;
      }
    }
    fused.push(layer);
  }
  return fused;
}

function handlerOf(mount: Mount, layer: Layer, index: number, below: Step | undefined): Step {
  if (layer.kind === 'wrapper') return layer.around(below as Step);
  const { entries } = layer;
  if (layer.kind === 'series') {
    return (req, res) =>
      new Series(Run.resume(mount, req, res), index, entries, below, req, res).advance(undefined);
  }
  return (req, res) => {
    const run = Run.resume(mount, req, res);
    new Rescue(run, index, entries, undefined, req, res).guard(below as Step, req, res);
  };
}

function build(mount: Mount, wrappers: readonly Link[], last: Layer): Step {
  const layers = wrappers.flatMap(layersOf);
  const sizeOf = (layer: Layer): number => (layer.kind === 'wrapper' ? 1 : layer.entries.length);
  checkDepth(layers.reduce((sum, layer) => sum + (layer === admit ? 0 : sizeOf(layer)), 0));
  return fuse([...layers, last]).reduceRight<Step | undefined>(
    (below, layer, index) => gate(mount, index, handlerOf(mount, layer, index, below)),
    undefined,
  ) as Step;
}

/** Builds Express middleware. It ends in `last`, or with none in the rest of the host app. */
export function buildMiddleware(blueprint: Blueprint, last?: Entry): Middleware {
  const mount: Mount = { kind: last ? 'then' : 'toExpress' };
  const first = build(mount, blueprint.wrappers, { kind: 'series', entries: last ? [last] : [] });

  function chainware(req: Req, res: Res, next?: NextFunction): unknown {
    const run = new Run(mount, req, res, typeof next === 'function' ? next : undefined);
    // The wrappers of an enclosing mount resume after ours, and take our failure if no host does.
    const outer = run.enclosing?.innermost();
    const end = (error?: unknown): void => {
      run.finish();
      if (error) run.fail(error);
    };
    if (outer !== undefined && next === undefined) run.adoptedBy(outer);
    let pending: Promise<void> | undefined;
    try {
      pending = first(req, res) as Promise<void> | undefined;
    } catch (error) {
      return void end(error);
    }
    if (pending === undefined) return void end();
    const ended = pending.then(end, end);
    return outer === undefined ? ended : ended.then(outer.wait());
  }

  blueprints.set(chainware, blueprint);
  return chainware;
}

/** Builds wrappers around `next`, for use as a single wrapper: failures go back to the caller. */
export function buildNested(wrappers: readonly Link[], next: Step): Step {
  const mount: Mount = { kind: 'nested' };
  const first = build(mount, wrappers, { kind: 'wrapper', around: () => next });
  return (req, res) => {
    const run = new Run(mount, req, res, undefined);
    let pending: Promise<void> | undefined;
    try {
      pending = first(req, res) as Promise<void> | undefined;
      return pending?.finally(() => run.finish());
    } finally {
      if (pending === undefined) run.finish();
    }
  };
}
