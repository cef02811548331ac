/** What other folders may import from the engine, besides the files in `mount`. */
export { buildMiddleware, buildNested } from './build';
export { stock, toMiddleware } from './stock-wrapper';
export type { Lifecycle } from './lifecycle';
export { watchPlainRoutes } from './plain-routes';
export {
  answeredFrom,
  endedBelow,
  handBack,
  hasFailedWith,
  waitingIn,
  watchFallThrough,
} from './queries';
export { warnIfRepeated } from './repeated-stack';
export { urlWithoutHost } from './no-host';
export { lifecycleOf, markReleased, stateOf } from './state';
export { AROUND, followLayers, type LayerTrace } from './trace';
export { ERROR_HANDLERS, functionsOf, MIDDLEWARE } from './types';
export type { Adapted, ExpressFunction, ErrorFn, Fork, Req, RequestFn, NodeHandler } from './types';
