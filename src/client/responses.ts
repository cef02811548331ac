type Description = Partial<
  Pick<Response, 'url' | 'redirected' | 'type' | 'status' | 'ok' | 'statusText' | 'headers'>
>;

const ignore = (): void => {};

/** Gives a response, and its clones, the fields that only `fetch` can set. */
export function stamp(response: Response, facts: Description): Response {
  const clone = response.clone.bind(response);
  const fields = { ...facts, clone: () => stamp(clone(), facts) };
  for (const [name, value] of Object.entries(fields)) {
    if (response[name as keyof Response] === value) continue;
    Object.defineProperty(response, name, { value, configurable: true });
  }
  return response;
}

/** Frees the connection of a message that will not be read. A branch of a clone may never answer. */
export const discard = (message: Request | Response): void =>
  void message.body?.cancel().catch(ignore);
