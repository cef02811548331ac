import { slot } from '../http/request-slots';
import { AnsweredBy } from './answered-by';
import { GuardCount } from './guard-count';
import { Lifecycle } from './lifecycle';
import type { Res } from './types';

/** What all the runs of one request share. Each part has one job, and is the only one to change itself. */
export class RequestState {
  readonly lifecycle: Lifecycle;
  readonly answerer: AnsweredBy;
  readonly admissions = new GuardCount();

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
