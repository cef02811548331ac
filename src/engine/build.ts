/** Builds a list of wrappers, once, into the function that serves its requests. */
import type { Link } from '../shared/annotations';
import type { Middleware, NextFunction } from '../types/handlers';
import type { Layer } from './call';
import { gateTo } from './gate';
import { ErrorHandlerList, MiddlewareList } from './middleware-list';
import { setBlueprint, type Blueprint } from './mount/blueprint';
import { checkGuardOrder } from './mount/start-up-warnings';
import { plan, type Plan } from './plan';
import { Run } from './run';
import { StrayNext } from './stray-next';
import type { ExpressFunction, Mount, Req, Res, Step } from './types';

function codeOf(plan: Plan, next: Step | undefined, branch: Step | undefined): Layer['code'] {
  if ('entries' in plan) {
    const Kind = plan.kind === 'rescue' ? ErrorHandlerList : MiddlewareList;
    return (call, req, res) => new Kind(plan.entries, next, call, req, res).start();
  }
  const handler =
    plan.kind === 'fork' ? plan.fork(branch as Step, next as Step) : plan.around(next as Step);
  return (_call, req, res) => handler(req, res);
}

/** Makes the layers from the last to the first, which it returns. A fork's two ways meet again below. */
function link(mount: Mount, plans: readonly Plan[], end?: Layer): Layer | undefined {
  return plans.reduceRight((below, plan, position) => {
    const branch = plan.kind === 'fork' ? link(mount, plan.branch, below) : undefined;
    const index = mount.size++;
    const callbacks = new StrayNext();
    const from = { index, callbacks };
    const isFirst = position === 0 && end === undefined;
    return {
      mount,
      index,
      label: 'label' in plan ? plan.label : undefined,
      admits: plan.admits,
      tellsHost: isFirst && 'entries' in plan && mount.kind !== 'nested',
      callbacks,
      code: codeOf(plan, below && gateTo(below, from), branch && gateTo(branch, from)),
    };
  }, end);
}

/** Builds Express middleware that runs `wrappers`, then the functions in `last`, then the rest of the host app. */
export function buildMiddleware(
  blueprint: Blueprint,
  last: readonly ExpressFunction[] = [],
  wrappers = blueprint.wrappers,
): Middleware {
  checkGuardOrder(blueprint.wrappers);
  const { handler, origins, under, endsRoute } = blueprint;
  const mount: Mount = {
    kind: handler ? 'then' : 'toExpress',
    size: 0,
    origins,
    endsRoute,
    inRoute: under && under === 'route',
    hasRoutes: under !== undefined || 'handle' in Object(handler),
  };
  const end: Plan = { kind: 'series', admits: false, entries: last };
  const enter = gateTo(link(mount, plan(wrappers, end)) as Layer);

  function chainware(req: Req, res: Res, next?: NextFunction): unknown {
    const run = new Run(mount, req, res, typeof next === 'function' ? next : undefined);
    let pending: Promise<void> | undefined;
    try {
      pending = enter(req, res) as Promise<void> | undefined;
    } catch (error) {
      return run.finish(error);
    }
    if (pending === undefined) return run.finish();
    // The wrappers of an enclosing mount resume after ours.
    const release = run.outer?.wait();
    const finish = (error?: unknown): void => {
      run.finish(error);
      release?.();
    };
    return pending.then(finish, finish);
  }

  return setBlueprint(chainware, { ...blueprint, mount });
}

/** Builds wrappers around `next`, for use as a single wrapper: failures go back to the caller. */
export function buildNested(wrappers: readonly Link[], next: Step): Step {
  const mount: Mount = { kind: 'nested', size: 0 };
  const end: Plan = { kind: 'wrapper', admits: false, around: () => next };
  const enter = gateTo(link(mount, plan(wrappers, end)) as Layer);
  return (req, res) => {
    const run = new Run(mount, req, res, undefined);
    let pending: Promise<void> | undefined;
    try {
      pending = enter(req, res) as Promise<void> | undefined;
      return pending?.finally(() => run.finish());
    } finally {
      if (pending === undefined) run.finish();
    }
  };
}
