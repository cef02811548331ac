// With `declaration`, the compiler can only name our types through an entry that it has loaded.
// eslint-disable-next-line @typescript-eslint/triple-slash-reference
/// <reference path="../index.ts" preserve="true" />
import { markFactories } from '../shared/annotations';
import * as factories from './factories';

markFactories(...Object.values(factories));

export type { CacheStore } from '../shared/cache-store';
export { safeEqual } from './auth/safe-equal';
export type { Cache } from './cache/cache';
export * from './factories';
export type { LogEntry } from './logger/entry';
export type { Problem } from '../response/problem';
export { beforeHeaders } from '../response/before-headers';
export { holdResponse, type HeldResponse } from '../response/hold';
export { observeResponse, type ObservedResponse } from '../response/observe';
export type { Outcome } from '../response/verdict';
export { waitForWork } from '../response/work';
export { roundRobin } from './round-robin';
