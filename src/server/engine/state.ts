import { slot } from '../record';
import { Admissions } from './admissions';
import { Answerer } from './answerer';
import { Lifecycle } from './lifecycle';
import type { Res } from './types';

/** What all the runs of one request share. Each part has one job, and is the only one to change itself. */
export class RequestState {
  readonly lifecycle = new Lifecycle();
  readonly answerer = new Answerer(this.lifecycle);
  readonly admissions = new Admissions();
}

export const states = slot<RequestState>('state');

export function stateOf(res: Res): RequestState {
  const known = states.get(res);
  if (known !== undefined) return known;
  const state = new RequestState();
  states.set(res, state);
  return state;
}

export const lifecycleOf = (res: Res): Lifecycle => stateOf(res).lifecycle;
