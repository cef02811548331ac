/** Once what a request had borrowed has been given back, no more of its work may start. */
import { slot } from '../http/request-slots';
import { isClosed } from '../http/response-state';
import type { Lifecycle } from './lifecycle';
import type { Res } from './types';

const released = slot<true>('released');

export const markReleased = (res: Res): void => released.set(res, true);

/** While the client is still waiting for an answer, a wrapper may try again, or an error handler go on. */
export const mayStartLayer = (lifecycle: Lifecycle, res: Res): boolean =>
  !lifecycle.wasCutShort && !(released.get(res) && (res.writableEnded || isClosed(res)));
