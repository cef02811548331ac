/**
 * An optional guard and a later `authorize` keep strangers out only if nothing else sets `req.user`, as
 * middleware that makes a guest the user does. Whatever we do not know may do so.
 */
import { functionsOf } from '../engine';
import { descriptionOf } from '../engine/mount/descriptions';
import { read, type Mounted } from '../engine/mount/read-mounted';
import { mustAnswer, type Router } from '../http/express-internals';
import { unfold, type Notes } from '../shared/annotations';
import { mountingsOf, type Mounting } from './mountings';
import { reach, type Segment } from './paths';

/** The functions of Express's body parsers, cookie-parser, cors, helmet, compression and multer. */
const KNOWN =
  /^(?:(?:json|urlencoded|text|raw|cookie)Parser|(?:cors|helmet|multer)Middleware|compression|serveStatic)$/;

/** For one wrapper or function. What is inside a `compose` or a `when` has notes of its own. */
export function maySetUser(notes: Notes): boolean {
  const { name, side, parts, adapts } = notes;
  const { sets } = descriptionOf(notes);
  if (sets !== undefined) return sets === 'user';
  if (adapts) return functionsOf(notes).some((entry) => !KNOWN.test(entry.name));
  return side === undefined && parts === undefined && !KNOWN.test(name);
}

/** Whether it may set the user and then pass the request on. */
function mayPassOnUser({ name, arity, blueprint, router }: Mounted): boolean {
  if (blueprint === undefined)
    return !router && arity < 4 && !mustAnswer(arity) && !KNOWN.test(name);
  const handler = blueprint.handler && read(blueprint.handler);
  if (handler && mustAnswer(handler.arity) && !handler.router) return false;
  return (
    blueprint.wrappers.flatMap(unfold).some(maySetUser) || (!!handler && mayPassOnUser(handler))
  );
}

export interface Requests {
  readonly method: string;
  /** From the router that the mounting is in. */
  readonly path: readonly Segment[];
}

/**
 * Whether something in an earlier route or Router may have set the user. Middleware in the route's own
 * routers is among its steps, and is judged there. `inside` has the Routers that lead to `mounting`.
 */
export function setsUserOnTheWay(
  mounting: Mounting,
  requests: Requests,
  inside: Router[] = [],
): boolean {
  const { path, method } = requests;
  if (reach(mounting.path, path) === 'never') return false;
  if ('route' in mounting) {
    const isOpenEnded = [...mounting.path, ...path].some(({ kind }) => kind === 'other');
    const runs = (own: string | undefined): boolean =>
      !own ||
      method === 'ALL' ||
      own.toUpperCase().replace('HEAD', 'GET') === method.replace('HEAD', 'GET');
    const mayMatch = isOpenEnded || mounting.path.length === path.length;
    return mayMatch && mounting.route.some((each) => runs(each.method) && mayPassOnUser(each));
  }
  const { use } = mounting;
  const handler = use.blueprint?.handler;
  const isAStep = inside.length === 0 && !handler && !use.hidesRoutes;
  if (!isAStep && mayPassOnUser(use)) return true;
  const router = use.router ?? (handler && read(handler).router);
  if (!router || inside.includes(router)) return false;
  return (
    hasParamCallbacks(router) ||
    mountingsOf(router).some((each) =>
      setsUserOnTheWay({ ...each, path: [...mounting.path, ...each.path] }, requests, [
        ...inside,
        router,
      ]),
    )
  );
}

export const hasParamCallbacks = ({ params = {} }: Router): boolean =>
  Object.keys(params).length > 0;
