/** The functions that make interceptors, which start-up refuses if they are passed uncalled, and their options. */
export { apiKey, type ApiKeyOptions } from './auth/api-key';
export { basicAuth, type BasicAuthOptions } from './auth/basic-auth';
export { bearerAuth, type BearerAuthOptions } from './auth/bearer-auth';
export { cache, type CacheOptions } from './cache/cache';
export { compress } from './compress';
export { intercept } from './intercept';
export { logger, type LoggerOptions } from './logger';
export { retry, type RetryOptions } from './retry';
export { roundRobin } from './round-robin';
export { defaultHeaders, setHeaders, userAgent } from './set-headers';
export { throttle, type ThrottleOptions } from './throttle';
export { idleTimeout, timeout } from './timeout';
