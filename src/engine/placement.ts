/**
 * Where Express has a mount: under `use`, or in a route. It matters because `next('route')` skips the rest
 * of a route, and under `use` skips nothing. Express does not say which. Under `use`, `next` is `req.next`,
 * but a tracing agent hides that by wrapping `next`.
 */
import { layersOf, routerOf, type Router } from '../http/express-internals';
import type { NextFunction } from '../types/handlers';
import { blueprintOf } from './mount/blueprint';
import type { Mount, Req } from './types';

export class Placement {
  /** Whether it is certain that Express reached the mount by `use`. */
  readonly underUse: boolean;
  private readonly route: unknown;
  private readonly app: unknown;

  constructor(
    private readonly mount: Mount,
    req: Req,
    next: NextFunction | undefined,
  ) {
    this.underUse =
      mount.inRoute === false ||
      (req.next !== undefined && (req.next === next || req.route === undefined));
    this.route = req.route;
    this.app = req.app;
  }

  /**
   * Whether it is certain that the mount is in a route. `req.route` outlasts its route, so that route
   * must hold the mount, and no `use` may hold it too.
   */
  get inRoute(): boolean {
    if (this.underUse || !layersOf(this.route).some(({ handle }) => this.holds(handle))) {
      return false;
    }
    const seen = new Set<Router>();
    for (let app = this.app; app; app = (app as { parent?: unknown }).parent) {
      if (this.isUsedIn(app, seen)) return false;
    }
    return true;
  }

  private holds(handle: object): boolean {
    return blueprintOf(handle)?.mount === this.mount;
  }

  private isUsedIn(handle: unknown, seen: Set<Router>): boolean {
    const router = routerOf(blueprintOf(handle)?.handler ?? handle);
    if (router === undefined || seen.has(router)) return false;
    seen.add(router);
    return router.stack.some(
      (layer) => !layer.route && (this.holds(layer.handle) || this.isUsedIn(layer.handle, seen)),
    );
  }
}
