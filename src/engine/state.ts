import { slot } from '../http/request-slots';
import { isClosed } from '../http/response-state';
import { AnsweredBy } from './answered-by';
import { GuardCount } from './guard-count';
import { Lifecycle } from './lifecycle';
import type { Res } from './types';

/** What all the runs of one request share. Each part has one job, and is the only one to change itself. */
export class RequestState {
  readonly lifecycle: Lifecycle;
  readonly answerer: AnsweredBy;
  readonly admissions = new GuardCount();
  /** Whether what the request had borrowed has been given back. It is not in `lifecycle`, which an older copy may have made. */
  isReleased?: boolean;

  constructor(res: Res) {
    this.lifecycle = new Lifecycle(res);
    this.answerer = new AnsweredBy(this.lifecycle);
  }
}

export const states = slot<RequestState>('state');

export function stateOf(res: Res): RequestState {
  const known = states.get(res);
  if (known !== undefined) return known;
  const state = new RequestState(res);
  states.set(res, state);
  return state;
}

export const lifecycleOf = (res: Res): Lifecycle => stateOf(res).lifecycle;

export const markReleased = (res: Res, isReleased = true): void =>
  void (stateOf(res).isReleased = isReleased);

/**
 * No more work starts after a timeout or a release. But while the client is still waiting for an answer,
 * a wrapper may try again after a release, or an error handler go on.
 */
export const mayStartLayer = ({ lifecycle, isReleased }: RequestState, res: Res): boolean =>
  !lifecycle.wasCutShort && !(isReleased && (res.writableEnded || isClosed(res)));
