/** Builds a list of wrappers, once, into the function that serves its requests. */
import { notesOf, type Link } from '../core/annotations';
import { checkDepth, wrap } from '../core/checks';
import { toFailure } from '../core/errors';
import { markAdmitted } from './admission';
import { alwaysAwaits } from './awaits';
import type { Call } from './call';
import { dialect } from './dialect';
import type { Res } from './done';
import { addGate } from './gate';
import { blueprints, type Blueprint } from './mounted';
import { Place, type Mount } from './place';
import { Run, type Req } from './run';
import type { Adapted, Entry, Step } from './series';
import type { Middleware, NextFunction } from './types';

/** `source` is the user's wrapper, where `around` calls one. */
type Layer =
  | Adapted
  | { readonly kind: 'wrapper'; readonly around: (next: Step) => Step; readonly source?: Link };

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
            source: wrapper,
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

/** Returns the first place. */
function build(mount: Mount, wrappers: readonly Link[], last: Layer): Place {
  const layers = wrappers.flatMap(layersOf);
  const sizeOf = (layer: Layer): number => (layer.kind === 'wrapper' ? 1 : layer.entries.length);
  checkDepth(layers.reduce((sum, layer) => sum + (layer === admit ? 0 : sizeOf(layer)), 0));
  const fused = fuse([...layers, last]);
  let below = new Place(mount, fused.length);
  for (const [index, layer] of [...fused.entries()].reverse()) {
    const code = layer.kind === 'wrapper' ? layer.around(below.gate as Step) : layer;
    const place = new Place(mount, index, below, code);
    const source = layer.kind === 'wrapper' ? layer.source : undefined;
    below.awaited = source !== undefined && alwaysAwaits(source, code);
    addGate(place);
    below = place;
  }
  // The mount itself awaits the first layer.
  below.awaited = mount.kind !== 'nested';
  return below;
}

function finishLater(run: Run, pending: Promise<void>, outer: Call | undefined): Promise<void> {
  const finished = pending.then(
    () => run.finish(),
    (error) => run.finish(toFailure(error)),
  );
  return outer === undefined ? finished : finished.then(outer.wait());
}

/** Builds Express middleware. It ends in `last`, or with none in the rest of the host app. */
export function buildMiddleware(blueprint: Blueprint, last?: Entry): Middleware {
  const mount: Mount = { kind: last ? 'then' : 'toExpress' };
  const first = build(mount, blueprint.wrappers, { kind: 'series', entries: last ? [last] : [] });
  const gate = first.gate as Step;

  function chainware(req: Req, res: Res, next?: NextFunction): unknown {
    const run = new Run(first, req, res, typeof next === 'function' ? next : undefined);
    // The wrappers of an enclosing mount resume after ours, and take our failure if no host does.
    const outer = run.enclosing?.innermost();
    if (outer !== undefined && next === undefined) run.adoptedBy(outer);
    let pending: unknown;
    try {
      pending = gate(req, res);
    } catch (error) {
      return run.finish(error);
    }
    return pending === undefined ? run.finish() : finishLater(run, pending as Promise<void>, outer);
  }

  blueprints.set(chainware, blueprint);
  return chainware;
}

/** Builds wrappers around `next`, for use as a single wrapper: failures go back to the caller. */
export function buildNested(wrappers: readonly Link[], next: Step): Step {
  const first = build({ kind: 'nested' }, wrappers, { kind: 'wrapper', around: () => next });
  const gate = first.gate as Step;
  return (req, res) => {
    const run = new Run(first, req, res, undefined);
    let pending: Promise<void> | undefined;
    try {
      pending = gate(req, res) as Promise<void> | undefined;
      return pending?.finally(() => run.finish());
    } finally {
      if (pending === undefined) run.finish();
    }
  };
}
