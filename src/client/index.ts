import { markFactories } from '../shared/annotations';
import * as factories from './factories';

markFactories(...Object.values(factories));

export type { CacheStore } from '../shared/cache-store';
export { ClientChain, type AwaitedClientChain } from './chain';
export * from './factories';
export type { LogEntry } from './logger';
export type { Interceptor, Transport } from './types';
