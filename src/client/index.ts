import { markFactories } from '../core/annotations';
import { apiKey } from './auth/api-key';
import { basicAuth } from './auth/basic-auth';
import { bearerAuth } from './auth/bearer-auth';
import { cache } from './cache/cache';
import { compress } from './compress';
import { intercept } from './intercept';
import { logger } from './logger';
import { retry } from './retry';
import { roundRobin } from './round-robin';
import { defaultHeaders, setHeaders, userAgent } from './set-headers';
import { throttle } from './throttle';
import { idleTimeout, timeout } from './timeout';

markFactories(
  apiKey,
  basicAuth,
  bearerAuth,
  cache,
  compress,
  defaultHeaders,
  idleTimeout,
  intercept,
);
markFactories(logger, retry, roundRobin, setHeaders, throttle, timeout, userAgent);

export { apiKey, basicAuth, bearerAuth, cache, compress, defaultHeaders, idleTimeout, intercept };
export { logger, retry, roundRobin, setHeaders, throttle, timeout, userAgent };
export type { CacheStore } from '../shared/shelf';
export { ClientChain, type AwaitedClientChain } from './chain';
export type { LogEntry } from './logger';
export type { Interceptor, Transport } from './types';
