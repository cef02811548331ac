import type { ServerResponse } from 'node:http';
import onHeaders from 'on-headers';
import { breakConnection } from '../http/replace-response';
import { notify } from '../shared/callbacks';
import { mistake } from '../shared/errors';
import { aFunction, checkArgument } from '../shared/options';

/**
 * Runs `hook` once, just before the headers go, when it can still change them and the status. Call
 * it before `next`. Hooks run innermost first, and must be synchronous. If one throws, the
 * connection is broken and the error becomes a process warning.
 *
 * @example
 * beforeHeaders(res, () => res.setHeader('Server-Timing', `app;dur=${Date.now() - start}`));
 */
export function beforeHeaders(res: ServerResponse, hook: () => void): void {
  checkArgument('beforeHeaders', 'the hook', hook, aFunction);
  if (res.headersSent)
    mistake(
      'beforeHeaders() was called when the headers had already been sent. Call it before next.',
    );
  onHeaders(res, () =>
    // Whoever is writing may be a stream or a timer, where a throw would end the process.
    notify('A beforeHeaders() hook', () => {
      try {
        return hook();
      } catch (error) {
        breakConnection(res);
        throw error;
      }
    }),
  );
}
