/** What the server tells the demo of each request. */
import type { LogEntry } from 'chainware/wrappers';
import { EventEmitter } from 'node:events';

export const watch = new EventEmitter<{ waterfall: [string]; entry: [LogEntry] }>();
