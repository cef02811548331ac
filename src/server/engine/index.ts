/** The engine's face. Nothing outside this folder imports its other files. */
export { buildMiddleware, buildNested } from './build';
export { currentHold, hasEvents, isClosed, isSent, isSharedListener } from './done';
export { isUpgraded, onClose, type Hold } from './done';
export { isFromUpstream, statusOf } from './errors';
export { isGate } from './gate';
export { breakConnection, breakOff, dropBodyHeaders, statusTextOf } from './no-host';
export { progressOf } from './progress';
export { handBack, hasPromisesAfter, watchFallThrough } from './queries';
export { slot } from './record';
export type { Adapted, Entry, ErrorFn, Fork, Req, RequestFn, Step } from './types';
