import type { IncomingMessage } from 'node:http';

export function hasBody(
  req: IncomingMessage & { stream?: { endAfterHeaders?: boolean } },
): boolean {
  const length = req.headers['content-length'];
  if (length !== undefined) return Number(length) !== 0;
  // HTTP/2 needs neither header.
  return req.headers['transfer-encoding'] !== undefined || req.stream?.endAfterHeaders === false;
}
