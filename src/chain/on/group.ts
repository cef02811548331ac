/** Tells whether a Router can take a request, by asking its own layers. */
import { functionsOf, type Req } from '../../engine';
import { checkNamesAreKept, read, type Mounted } from '../../engine/mount/read-mounted';
import { matchOf, mustAnswer, type Router } from '../../http/express-internals';
import { unfold } from '../../shared/annotations';
import { mistake } from '../../shared/errors';
import { isErrorStep, isWrapperStep, type Step } from './read-steps';

/** Express answers HEAD with a GET route, and OPTIONS with the methods of any route. */
const hasMethod = (methods: Record<string, boolean>, method: string): boolean =>
  method === 'options' ||
  Boolean(methods._all || methods[method] || (method === 'head' && methods.get));

const holdsRouter = ({ router, blueprint }: Mounted): boolean =>
  (router ?? read(blueprint?.handler ?? {}).router) !== undefined;

/** `hasPath` tells whether it was mounted at a path. With none, middleware decides nothing. */
function mayAnswer(mounted: Mounted, hasPath: boolean, path: string, method: string): boolean {
  const { arity, blueprint, router, hidesRoutes } = mounted;
  if (router) return hasRoute(router, path, method);
  if (blueprint === undefined) return hidesRoutes || (hasPath && arity < 4);
  const { handler, wrappers, under } = blueprint;
  if (handler ? mayAnswer(read(handler), hasPath, path, method) : hasPath) return true;
  return wrappers
    .flatMap(unfold)
    .flatMap(functionsOf)
    .some(({ fn }) => {
      const step = read(fn);
      if (under === 'group' && !holdsRouter(step)) return false;
      return mayAnswer(step, hasPath && (step.servesFiles || mustAnswer(step.arity)), path, method);
    });
}

function hasRoute(router: Router, path: string, method: string): boolean {
  return router.stack.some((layer) => {
    const matched = matchOf(layer, path);
    if (matched === undefined) return false;
    if (layer.route) return hasMethod(layer.route.methods, method);
    const rest = path.slice(matched.length).replace(/^(?!\/)/, '/');
    const hasPath = matched !== '' && matched !== '/';
    return mayAnswer(read(layer.handle, layer.name), hasPath, rest, method);
  });
}

/** For the `router` package on its own, which has no `req.path`. A URL may begin with its host. */
const pathOf = (url: string): string => url.replace(/^\w+:\/\/[^/?]*|[?#].*/g, '') || '/';

function canTake(target: object, req: Req & { path?: string }): boolean {
  try {
    const path = req.path ?? pathOf(req.url ?? '/');
    return mayAnswer(read(target), false, path, String(req.method).toLowerCase());
  } catch {
    // A parameter that cannot be decoded matches a route, and the Router answers it with a 400.
    return true;
  }
}

/** Returns a test of whether any Router among a group's steps can take a request. */
export function groupTest(steps: readonly Step[]): (req: Req) => boolean {
  const functions = steps
    .filter((step) => !isErrorStep(step))
    .flatMap((step) =>
      isWrapperStep(step)
        ? unfold(step)
            .flatMap(functionsOf)
            .map(({ fn }) => fn)
        : step.given,
    );
  if (!holdsRouter(read(functions.at(-1) ?? {}))) {
    mistake(
      'on(router).group() needs a Router or an Express app as its last step, to ask which routes ' +
        'it has. Mount any other handler with use().',
    );
  }
  const routers = functions.filter((fn) => holdsRouter(read(fn)));
  for (const router of routers) checkNamesAreKept(read(router));
  return (req) => routers.some((router) => canTake(router, req));
}
