/** `Cache-Status` (RFC 9211), which says what the cache did with a request. */
import type { ServerResponse } from 'node:http';

/** The cache nearest to the handler is listed first. */
export function setStatus(res: ServerResponse, parameters: string): void {
  if (res.headersSent) return;
  const outer = res.getHeader('Cache-Status') ?? [];
  res.setHeader('Cache-Status', [`chainware; ${parameters}`, outer].flat().join(', '));
}

/** `why` is our own text, with at most a header's name in it. */
export const bypass = (why: string): string =>
  `fwd=bypass; detail="${why.replace(/[^\w .:-]/g, '?').slice(0, 100)}"`;
