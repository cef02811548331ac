import { isMap, isNativeError, isSet } from 'node:util/types';

/**
 * Whether `value` is what a query gives when it finds no row. Such a value is truthy, and must not pass
 * for a yes: `[]`, mysql2's `[[], fields]`, pg's `{ rows: [] }`, an empty Set or Map, or an error that was
 * caught and returned.
 */
export function isEmptyResult(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if (value instanceof Error || value instanceof DOMException || isNativeError(value)) return true;
  const isNone = (list: unknown): boolean => Array.isArray(list) && list.length === 0;
  if (Array.isArray(value)) return value.length === 0 || isNone(value[0]);
  if (isSet(value) || isMap(value)) return value.size === 0;
  return 'rowCount' in value && 'rows' in value && isNone(value.rows) && !value.rowCount;
}
