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
import { ERROR_HANDLERS, MIDDLEWARE } from './types';
import type { ExpressFunction, Mount, NodeHandler, Req, Res } from './types';

function codeOf(
  plan: Plan,
  next: NodeHandler | undefined,
  branch: NodeHandler | undefined,
): Layer['code'] {
  if ('entries' in plan) {
    const Kind = plan.kind === ERROR_HANDLERS ? ErrorHandlerList : MiddlewareList;
    return (call, req, res) => new Kind(plan.entries, next, call, req, res).start();
  }
  const handler =
    plan.kind === 'fork'
      ? plan.fork(branch as NodeHandler, next as NodeHandler)
      : plan.around(next as NodeHandler);
  return (_call, req, res) => handler(req, res);
}

/**
 * Makes the layers from the last to the first, and returns the first. A `when`'s branch leads on to the
 * layer below the `when`.
 */
function link(mount: Mount, plans: readonly Plan[], end?: Layer): Layer | undefined {
  return plans.reduceRight((below, plan, position) => {
    const branch = plan.kind === 'fork' ? link(mount, plan.branch, below) : undefined;
    const index = mount.size++;
    const strayNext = new StrayNext();
    const from = { index, strayNext };
    const isFirst = position === 0 && end === undefined;
    return {
      mount,
      index,
      label: 'label' in plan ? plan.label : undefined,
      startsAuthGuard: plan.startsAuthGuard,
      tellsHost: isFirst && 'entries' in plan && mount.kind !== 'nested',
      strayNext,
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
  const end: Plan = { kind: MIDDLEWARE, startsAuthGuard: false, entries: last };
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
    // The wrappers of an enclosing mount must resume after this mount's do.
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
export function buildNested(wrappers: readonly Link[], next: NodeHandler): NodeHandler {
  const mount: Mount = { kind: 'nested', size: 0 };
  const end: Plan = { kind: 'wrapper', startsAuthGuard: false, around: () => next };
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
