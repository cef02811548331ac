/** Builds a list of wrappers, once, into the function that serves its requests. */
import { notesOf, type Link } from '../core/annotations';
import { checkDepth, wrap } from '../core/checks';
import { toFailure } from '../core/errors';
import { markAdmitted } from './admission';
import { alwaysAwaits } from './awaits';
import type { Call } from './call';
import { dialect } from './dialect';
import type { Res } from './done';
import { expressGate, wrapperGate, type Place } from './gate';
import { blueprints, type Blueprint } from './mounted';
import { Run, type Mount, type Req } from './run';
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

function build(mount: Mount, wrappers: readonly Link[], last: Layer): Step {
  const layers = wrappers.flatMap(layersOf);
  const sizeOf = (layer: Layer): number => (layer.kind === 'wrapper' ? 1 : layer.entries.length);
  checkDepth(layers.reduce((sum, layer) => sum + (layer === admit ? 0 : sizeOf(layer)), 0));
  let below: Step | undefined;
  let placeBelow: Place | undefined;
  for (const [index, layer] of [...fuse([...layers, last]).entries()].reverse()) {
    // The mount itself awaits the first layer.
    const place = { mount, layer: index, awaited: index === 0 && mount.kind !== 'nested' };
    if (layer.kind === 'wrapper') {
      const handler = layer.around(below as Step);
      const awaits = layer.source !== undefined && alwaysAwaits(layer.source, handler);
      if (placeBelow) placeBelow.awaited = awaits;
      below = wrapperGate(place, handler, awaits);
    } else below = expressGate(place, layer, below);
    placeBelow = place;
  }
  return below as Step;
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

  function chainware(req: Req, res: Res, next?: NextFunction): unknown {
    const run = new Run(mount, req, res, typeof next === 'function' ? next : undefined);
    // The wrappers of an enclosing mount resume after ours, and take our failure if no host does.
    const outer = run.enclosing?.innermost();
    if (outer !== undefined && next === undefined) run.adoptedBy(outer);
    let pending: unknown;
    try {
      pending = first(req, res);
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
