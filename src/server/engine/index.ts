/** The engine's face. Nothing outside this folder imports its other files. */
export { buildMiddleware, buildNested } from './build';
export { currentHold, hasEvents, isClosed, isSent, isSharedListener } from './done';
export { isUpgraded, onClose, whenSent, type Hold } from './done';
export { isFromUpstream, statusOf } from './errors';
export { isGate } from './gate';
export { breakConnection, breakOff, dropBodyHeaders, statusTextOf } from './no-host';
export { HOST, progressOf } from './progress';
export { handBack, hasPromisesAfter, waitingIn, watchFallThrough } from './queries';
export { slot } from './record';
export { AROUND, followLayers, type LayerTrace } from './trace';
export type { Adapted, Entry, ErrorFn, Fork, Req, RequestFn, Step } from './types';
