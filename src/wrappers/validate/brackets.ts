/** Reads `tag[]=a` and `tag[0]=a`, as axios, jQuery and qs write a list. Express 5's parser leaves those names as they are. */
import { isRecord } from './is-record';
import type { Shape } from './shape';

/** A name with up to five pairs of brackets, which is as deep as qs reads. */
const BRACKETED = /^([^[]+)\[((?:[^[\]]*\]\[){0,4}[^[\]]*)\]$/;

type Entry = readonly [keys: readonly string[], value: unknown];

function addTo(groups: Map<string, Entry[]>, key: string, entry: Entry): void {
  const group = groups.get(key);
  if (group) group.push(entry);
  else groups.set(key, [entry]);
}

const valuesOf = (groups: Map<string, Entry[]>): Record<string, unknown> =>
  Object.fromEntries([...groups].map(([key, entries]) => [key, valueOf(entries)]));

/** The one value that entries for the same place come to. A list with indexes is left as an object, for `fromText`. */
function valueOf(entries: readonly Entry[]): unknown {
  const [[firstKeys, first]] = entries as [Entry];
  if (entries.length === 1 && firstKeys.length === 0) return first;
  const groups = new Map<string, Entry[]>();
  const items = entries.flatMap(([[key, ...rest], value]) => {
    if (!key && rest.length === 0) return value;
    addTo(groups, key || '0', [rest, value]);
    return [];
  });
  const fields = valuesOf(groups);
  return items.length > 0 ? [...items, ...Object.values(fields)] : fields;
}

/** `fields`, with the bracketed names of each list that `shape` names joined under its bare name. */
export function joinLists(fields: unknown, shape: Shape | undefined): unknown {
  if (!shape || !isRecord(fields) || !Object.keys(fields).some((name) => name.endsWith(']')))
    return fields;
  const groups = new Map<string, Entry[]>();
  for (const [name, value] of Object.entries(fields)) {
    const [, bare = name, keys = ''] = BRACKETED.exec(name) ?? [];
    const isItem = !shape.fields.has(name) && shape.fields.get(bare)?.types.has('array');
    addTo(groups, isItem ? bare : name, [isItem ? keys.split('][') : [], value]);
  }
  return valuesOf(groups);
}
