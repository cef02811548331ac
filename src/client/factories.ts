/** The functions that make interceptors, which start-up refuses if they are passed uncalled. */
export { apiKey } from './auth/api-key';
export { basicAuth } from './auth/basic-auth';
export { bearerAuth } from './auth/bearer-auth';
export { cache } from './cache/cache';
export { compress } from './compress';
export { intercept } from './intercept';
export { logger } from './logger';
export { retry } from './retry';
export { roundRobin } from './round-robin';
export { defaultHeaders, setHeaders, userAgent } from './set-headers';
export { throttle } from './throttle';
export { idleTimeout, timeout } from './timeout';
