import { slot } from '../http/request-slots';
import { isClosed } from '../http/response-state';
import { AnsweredBy } from './answered-by';
import { Lifecycle } from './lifecycle';
import type { Res } from './types';

/**
 * How often `authorize`, or something tagged `auth`, has run for a request. `cache` does not store a reply
 * that such a guard below it has seen.
 */
class GuardCount {
  #count = 0;

  get count(): number {
    return this.#count;
  }

  guardRan(): void {
    this.#count += 1;
  }
}

/** What all the runs of one request share. Older copies of the package reach these fields by name. */
export class RequestState {
  readonly lifecycle: Lifecycle;
  readonly answerer: AnsweredBy;
  readonly admissions = new GuardCount();
  /**
   * Whether the request's resource has been released. It is not in `lifecycle`, which an older copy may have
   * made.
   */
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
 * No layer starts after a timeout, or after a release once the response has ended. While the client is still
 * waiting, a retry or an error handler may start layers after a release.
 */
export const mayStartLayer = ({ lifecycle, isReleased }: RequestState, res: Res): boolean =>
  !lifecycle.wasCutShort && !(isReleased && (res.writableEnded || isClosed(res)));
