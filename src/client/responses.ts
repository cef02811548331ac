type Facts = Partial<
  Pick<Response, 'url' | 'redirected' | 'type' | 'status' | 'ok' | 'statusText' | 'headers'>
>;

const ignore = (): void => {};

/** Gives a response, and its clones, the fields that only `fetch` can set. */
export function stamp(response: Response, facts: Facts): Response {
  const clone = response.clone.bind(response);
  const fields = { ...facts, clone: () => stamp(clone(), facts) };
  for (const [name, value] of Object.entries(fields)) {
    Object.defineProperty(response, name, { value, configurable: true });
  }
  return response;
}

/** Frees the connection of a message that will not be read. A branch of a clone may never answer. */
export const discard = (message: Request | Response): void =>
  void message.body?.cancel().catch(ignore);

interface Relay {
  /** How many bytes to fetch before anyone asks for them. Default: 64 KiB. */
  readAhead?: number;
  /** Fails the body. */
  signal?: AbortSignal;
  onChunk?: (chunk: Uint8Array) => void;
  /** The reader has fallen `readAhead` behind. */
  onFull?: () => void;
  /** Called once: `whole` is false after an error or a cancellation. */
  onEnd: (whole: boolean) => void;
}

/** Node frees the connection of a response that is dropped unread, and so must its stand-in. */
const dropped = new FinalizationRegistry<ReadableStream>((body) => {
  if (!body.locked) body.cancel().catch(ignore);
});

/** The same response, with an eye on its body as that streams by. */
export function relay(response: Response, options: Relay): Response {
  const { readAhead = 64 * 1024, signal, onChunk, onFull, onEnd } = options;
  if (response.body === null || response.body.locked || response.bodyUsed) {
    onEnd(response.body === null);
    return response;
  }
  const reader: ReadableStreamDefaultReader<Uint8Array> = response.body.getReader();
  let open = true;
  const end = (whole: boolean): void => {
    if (open) onEnd(whole);
    open = false;
  };
  const body = new ReadableStream<Uint8Array>(
    {
      start(controller) {
        const fail = (error: unknown): void => {
          if (!open) return;
          end(false);
          controller.error(error);
          reader.cancel(error).catch(ignore);
        };
        reader.closed.catch(fail);
        signal?.addEventListener('abort', () => fail(signal.reason), { once: true });
      },
      async pull(controller) {
        const { done, value } = await reader.read();
        if (!open) return;
        if (done) {
          end(true);
          return controller.close();
        }
        onChunk?.(value);
        controller.enqueue(value);
        if ((controller.desiredSize ?? 0) <= 0) onFull?.();
      },
      cancel(reason) {
        end(false);
        return reader.cancel(reason);
      },
    },
    { highWaterMark: readAhead, size: (chunk) => chunk.byteLength },
  );
  const { url, redirected, type, status, ok, statusText, headers } = response;
  // The constructor refuses some statuses and texts that servers send.
  const copy = new Response(body, {
    headers,
    status: status >= 200 && status < 600 ? status : 500,
  });
  dropped.register(copy, body);
  return stamp(copy, { url, redirected, type, status, ok, statusText, headers });
}
