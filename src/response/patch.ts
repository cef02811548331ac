/** Helpers for patching a response's `write` and `end`. */
import type { ServerResponse } from 'node:http';
import { listenersOf } from '../http/response-state';
import { soon } from '../shared/natives';

export type Method = (this: ServerResponse, ...args: unknown[]) => unknown;

type Callback = (error?: Error) => unknown;

/** A response as a bag of methods. */
export type Patchable = Record<'writeHead' | 'flushHeaders' | 'write' | 'end', Method>;

export const methodsOf = (res: ServerResponse): Patchable => res as unknown as Patchable;

const PATCHED = [
  'writeHead',
  'flushHeaders',
  'write',
  'end',
  'headersSent',
  'writableEnded',
  'writableFinished',
  'closed',
];

/** Returns a function that removes each patch that is put on the response's output after this call. */
export function checkpoint(res: ServerResponse): () => void {
  const before = PATCHED.map((name) => Object.getOwnPropertyDescriptor(res, name));
  return () =>
    PATCHED.forEach((name, index) => {
      const descriptor = before[index];
      if (descriptor) Object.defineProperty(res, name, descriptor);
      else Reflect.deleteProperty(res, name);
    });
}

/**
 * Ends a response through the saved `methods`, bypassing later patches. HTTP/2's `end` gives its chunk to
 * `res.write`, and those patches must not get it there: they have seen the body already, and may refuse it.
 */
export function endBeneath(res: ServerResponse, methods: Patchable, chunk: Buffer | string): void {
  const current = methodsOf(res);
  const { write } = current;
  current.write = methods.write;
  try {
    methods.end.call(res, chunk);
  } finally {
    if (current.write === methods.write) current.write = write;
  }
}

const isChunk = (chunk: unknown): chunk is string | Uint8Array =>
  typeof chunk === 'string' || ArrayBuffer.isView(chunk);

const encodingOf = (encoding: unknown): BufferEncoding | undefined =>
  typeof encoding === 'string' && Buffer.isEncoding(encoding) ? encoding : undefined;

export const isUtf8Text = (chunk: unknown, encoding: unknown): boolean =>
  typeof chunk === 'string' && /^utf-?8$/i.test(encodingOf(encoding) ?? 'utf8');

/** The size of the chunk in the arguments of `write` or `end`. */
export const sizeOf = (chunk: unknown, encoding: unknown): number =>
  isChunk(chunk) ? Buffer.byteLength(chunk, encodingOf(encoding)) : 0;

/** A copy of that chunk, since a writer may use its buffer again. */
export function copyOf(chunk: unknown, encoding: unknown): Buffer {
  if (typeof chunk === 'string') return Buffer.from(chunk, encodingOf(encoding));
  if (isChunk(chunk)) return Buffer.from(chunk);
  if (!chunk || typeof chunk === 'function') return Buffer.alloc(0);
  throw new TypeError('A response chunk must be a string, a Buffer or a Uint8Array.');
}

/** Calls the callback of a `write` or an `end` that we do not pass on. */
export function acknowledge(args: unknown[], error?: Error): void {
  const callback = args.at(-1);
  if (typeof callback === 'function')
    soon(() => void (error ? (callback as Callback)(error) : (callback as Callback)()));
}

/** An error like one of Node's own, which code tells apart by `code`. */
export const streamError = (code: string, message: string): Error =>
  Object.assign(new Error(message), { code });

export const END_EVENTS = ['finish', 'close'];

export const endListenersOf = (res: ServerResponse): unknown[] => [
  ...listenersOf(res, 'finish'),
  ...listenersOf(res, 'close'),
];
