/** `chain.on(router)`: Express's own methods, with a chain in front of what each is given. */
import { METHODS } from 'node:http';
import { isRegExp } from 'node:util/types';
import { warnIfRepeated } from '../../engine';
import { blueprintOf, setBlueprint, type Blueprint } from '../../engine/mount/blueprint';
import { mountSubApp } from '../../engine/mount/express-functions';
import { stackOf, type Stack } from '../../engine/mount/origins';
import { checkParams } from '../../engine/mount/start-up-warnings';
import { isExpressApp, layersOf } from '../../http/express-internals';
import { notesOf } from '../../shared/annotations';
import { describe, mistake } from '../../shared/errors';
import type { Middleware } from '../../types/handlers';
import type { Routes } from '../../types/routes';
import { buildSteps } from './build-steps';
import { earlierFailureHandlers, skippable } from './earlier-failures';
import { groupTest } from './group';
import { isErrorStep, isWrapperStep, readSteps, type Step } from './read-steps';

/** An app, a Router or a route, as far as we call it. */
type Target = Record<string, (...args: unknown[]) => unknown>;

/** One call's steps, and the stacks that it runs. */
interface Listed {
  readonly stack: Stack;
  readonly steps: Step[];
}

const isPath = (path: unknown): boolean =>
  [path].flat(Infinity).every((each) => typeof each === 'string' || isRegExp(each));

function checkPath(owner: string, path: unknown): void {
  if (!isPath(path)) mistake(`${owner}() takes a path first, but got ${describe(path)}.`);
}

/** A function for each HTTP method that `target` has, and for `all`. */
function methodsOf(target: Target, add: (method: string, args: unknown[]) => unknown): object {
  const names = [...METHODS.map((method) => method.toLowerCase()), 'all'];
  return Object.fromEntries(
    names
      .filter((name) => typeof target[name] === 'function')
      .map((name) => [name, (...args: unknown[]) => add(name, args)]),
  );
}

/** A first step that was made from `stack` adds only what it has beyond `stack`. */
function list(owner: string, stack: Stack, given: readonly unknown[]): Listed {
  const chains = given.flat(Infinity).map((step) => stackOf(Object(step) as object));
  const isDerived = stack.wrappers.every((each, index) => each === chains[0]?.wrappers[index]);
  const origins = [...stack.origins];
  for (const [index, chain] of chains.entries()) {
    if (index > 0 || !isDerived) warnIfRepeated(chain.origins, origins);
    origins.push(...chain.origins);
  }
  const steps = readSteps(owner, given).slice(isDerived ? stack.wrappers.length : 0);
  return { stack: { ...stack, origins }, steps };
}

/** With `mergeParams`, a Router's routes also have parameters that only the mounted app can tell. */
function checkOwnParams(
  target: Target,
  method: string,
  path: unknown,
  { stack, steps }: Listed,
): void {
  if (typeof path !== 'string' || (target as { mergeParams?: unknown }).mergeParams) return;
  const wrappers = [...stack.wrappers, ...steps.filter(isWrapperStep)];
  checkParams(wrappers.map(notesOf), method.toUpperCase(), path);
}

/** Express's `route`. Each method gets one mount with all its steps, so that the chain runs once. */
function routeOn(target: Target, path: unknown, outer: Stack): object {
  const route = target.route?.(path) as Target;
  const calls: (Listed & { method: string })[] = [];
  const mounts = new Map<string, Middleware>();

  function build(method: string): void {
    const own = calls.filter((call) => call.method === method || call.method === 'all');
    const stack = { ...outer, origins: own.flatMap((call) => call.stack.origins) };
    const steps = own.flatMap((call) => call.steps);
    mounts.set(method, buildSteps(stack, steps, { under: 'route', endsRoute: true }));
  }

  const methods: object = methodsOf(route, (method, given) => {
    const listed = list(`on(router).route().${method}`, outer, given);
    checkOwnParams(target, method, path, listed);
    calls.push({ method, ...listed });
    for (const each of new Set([method, ...(method === 'all' ? mounts.keys() : [])])) build(each);
    // The mount for `all` goes last, where only the methods with no mount of their own reach it.
    layersOf(route).length = 0;
    for (const [each, mounted] of mounts) if (each !== 'all') route[each]?.(mounted);
    if (mounts.has('all')) route.all?.(mounts.get('all'));
    return methods;
  });
  return methods;
}

/** `use` and `group`. */
function mountOn(target: Target, outer: Stack, under: 'use' | 'group', args: unknown[]): void {
  const [path, ...given] = isPath(args[0]) ? args : ['/', ...args];
  const { stack, steps: listed } = list(`on(router).${under}`, outer, given);
  const steps = skippable(listed);
  const isFor = under === 'group' ? groupTest(steps) : undefined;
  const mounted = buildSteps(stack, steps, { under });
  const chainware: Middleware = (req, res, next) =>
    isFor?.(req) ? mounted(req, res, next) : next?.();
  const forRequests = isFor ? setBlueprint(chainware, blueprintOf(mounted) as Blueprint) : mounted;
  // A request that has not failed passes a list of error handlers by, and its chain too.
  if (!steps.every(isErrorStep)) target.use?.(path, forRequests);
  for (const handler of earlierFailureHandlers(steps, mounted, isFor)) target.use?.(path, handler);
  if (!isExpressApp(target)) return;
  for (const step of steps) {
    if (!isWrapperStep(step) && isExpressApp(step.given)) mountSubApp(step.given, target, path);
  }
}

export function routesOn(router: unknown, stack: Stack): Routes<unknown> {
  const target = Object(router) as Target;
  if (typeof target.route !== 'function') {
    mistake(
      `on() needs an Express app or Router, but got ${describe(router)}. ` +
        'On Connect, write app.use(toExpress(chain)) or app.use(path, chain.then(handler)).',
    );
  }
  const routes: object = {
    ...methodsOf(target, (method, [path, ...given]) => {
      checkPath(`on(router).${method}`, path);
      const listed = list(`on(router).${method}`, stack, given);
      checkOwnParams(target, method, path, listed);
      target[method]?.(path, buildSteps(listed.stack, listed.steps, { under: 'route' }));
      return routes;
    }),
    use: (...args: unknown[]) => (mountOn(target, stack, 'use', args), routes),
    group: (...args: unknown[]) => (mountOn(target, stack, 'group', args), routes),
    route(path: unknown) {
      checkPath('on(router).route', path);
      return routeOn(target, path, stack);
    },
  };
  return routes as Routes<unknown>;
}
