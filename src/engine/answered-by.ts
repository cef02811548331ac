import type { Lifecycle } from './lifecycle';

/** What logs call the host app's own routes, whose insides we cannot see. */
export const HOST = 'host';

/** Who answered a request, and where each of its failures arose. */
export class AnsweredBy {
  #name = HOST;
  /** The failures so far, and whether a trace has published each. */
  #failures: Map<unknown, boolean> | undefined = undefined;

  constructor(private readonly lifecycle: Lifecycle) {}

  /** The layer that has had the request last, or has failed, or has answered in place of those below. */
  get name(): string {
    return this.#name;
  }

  hasSeen(error: unknown): boolean {
    return this.#failures?.has(error) === true;
  }

  /** The layer called `name` has the request, or has taken it back. */
  reached(name: string): void {
    this.#name = name;
  }

  /**
   * `error` has reached the wrapper or function called `name`. That code is its source if the error is new,
   * or if the code `hasRequest` and has thrown it again, as in a retry. Only the first `trace` that it
   * reaches publishes it.
   */
  failed(
    error: unknown,
    name: string,
    trace?: { fail(error: unknown): void },
    hasRequest = false,
  ): void {
    const { lifecycle } = this;
    if (lifecycle.isFromCut(error)) return;
    const failures = (this.#failures ??= new Map<unknown, boolean>());
    if (hasRequest || !failures.has(error)) {
      failures.set(error, false);
      if (!lifecycle.wasCutShort) this.#name = name;
      if (!hasRequest) lifecycle.failedAbove();
    }
    if (trace === undefined || failures.get(error)) return;
    failures.set(error, true);
    trace.fail(error);
  }
}
