/**
 * Measures an input before a schema sees it. Schema libraries keep a path for each bad value, copy it at
 * each level, and try each branch of a union, so a small body that is deeply nested can fill the heap.
 */
import { isRecord } from './is-record';

/** The default `maxDepth` for a schema that is recursive or cannot be read, and for any other. */
const TIGHT_DEPTH = 64;
const WIDE_DEPTH = 1000;

export const maxDepthFor = (given: number | undefined, schemaDepth: number): number =>
  given ?? (schemaDepth === Infinity ? TIGHT_DEPTH : WIDE_DEPTH);

/** Values down to this depth, and under keys with this many characters in all, cost little however many there are. */
const CHEAP_DEPTH = 8;
const CHEAP_PATH = 1000;

/** At the default `maxDepth`, this allows about 2,500 values at depth 64, or 55,000 at depth 20. */
const DEEP_VALUES_BUDGET = 8_000_000;

/** An input is `ordinary` while listing all its faults stays cheap, even if each second level is a union. */
const ORDINARY_BUDGET = 100_000;

export type Size = 'ordinary' | 'large' | 'too deep' | 'too many deep values';

/** `given` is the option `maxDepth`. The schema looks no deeper than `schemaDepth`, so it finds no fault further down. */
export function sizeOf(input: unknown, given: number | undefined, schemaDepth: number): Size {
  const maxDepth = maxDepthFor(given, schemaDepth);
  const pending: [value: unknown, depth: number, pathLength: number][] = [[input, 1, 0]];
  let [faultsCost, depthCost] = [0, 0];
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    const [value, depth, pathLength] = next;
    const isList = Array.isArray(value);
    if (!isList && !isRecord(value)) continue;
    if (depth > maxDepth) return 'too deep';
    const keys = isList ? undefined : Object.keys(value);
    const inside: unknown[] = isList ? value : Object.values(value);
    // Some libraries spell out each fault's path, so a long key counts for everything under it.
    faultsCost += inside.length * (2 ** (depth / 2) + pathLength / 100);
    if (schemaDepth === Infinity)
      depthCost += inside.length * Math.max(0, depth - CHEAP_DEPTH) ** 2;
    if (depth < schemaDepth) depthCost += inside.length * Math.max(0, pathLength - CHEAP_PATH);
    inside.forEach((each, at) => {
      if (typeof each === 'object')
        pending.push([each, depth + 1, pathLength + (keys?.[at]?.length ?? 0)]);
    });
  }
  const scale = Math.max(1, (given ?? TIGHT_DEPTH) / TIGHT_DEPTH);
  if (depthCost > DEEP_VALUES_BUDGET * scale ** 3) return 'too many deep values';
  return faultsCost > ORDINARY_BUDGET ? 'large' : 'ordinary';
}
