import { createHash, timingSafeEqual } from 'node:crypto';

const hash = (text: string): Buffer => createHash('sha256').update(text, 'utf16le').digest();

/**
 * Compares a secret in constant time. A missing or empty one, such as an unset environment variable,
 * equals nothing.
 */
export function safeEqual(given: string | undefined, secret: string | undefined): boolean {
  if (typeof given !== 'string' || typeof secret !== 'string' || secret === '') return false;
  return timingSafeEqual(hash(given), hash(secret));
}
