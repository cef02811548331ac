import { markFactories } from '../core/annotations';
import { allowMethods } from './allow-methods';
import { anyOf } from './auth/any-of';
import { apiKey } from './auth/api-key';
import { authorize } from './auth/authorize';
import { basicAuth } from './auth/basic-auth';
import { bearerAuth } from './auth/bearer-auth';
import { cache } from './cache/cache';
import { classic } from './classic';
import { concurrencyLimit } from './concurrency-limit';
import { logger } from './logger';
import { recover } from './recover';
import { requestId } from './request-id';
import { requireContentType } from './require-content-type';
import { resource } from './resource';
import { setHeaders } from './set-headers';
import { timeout } from './timeout';
import { validate } from './validate';

markFactories(
  allowMethods,
  apiKey,
  authorize,
  basicAuth,
  bearerAuth,
  cache,
  classic,
  concurrencyLimit,
);
markFactories(logger, recover, requestId, requireContentType, resource, setHeaders, timeout);
markFactories(anyOf, validate);

export { anyOf, validate };
export { allowMethods, apiKey, authorize, basicAuth, bearerAuth, cache, classic, concurrencyLimit };
export { logger, recover, requestId, requireContentType, resource, setHeaders, timeout };
export type { CacheStore } from '../shared/shelf';
export { safeEqual } from './auth/safe-equal';
export type { LogEntry } from './logger';
export type { Outcome } from './resource';
export { beforeHeaders } from './response/before-headers';
export { holdResponse, type HeldResponse } from './response/hold';
export { observeResponse, type ObservedResponse } from './response/observe';
export { roundRobin } from './round-robin';
export { waitForWork } from './response/work';
