/** Writes the schemas of one operation, or of the document's own fields, and notes what is amiss with them. */
import { isObject, isStandard, type Json, type Side } from '../shared/json-schema';
import { mapValues } from './json';
import type { Converted, Schemas } from './schemas';

/** What the warnings of one document will say. */
export class Notices {
  readonly leftOpen = new Set<string>();
  readonly others = new Set<string>();
}

const SIDES: Record<string, Side | undefined> = {
  requestBody: 'input',
  requestBodies: 'input',
  parameters: 'input',
  responses: 'output',
};

/** The fields of OpenAPI whose keys are the user's own names. */
const BY_NAME =
  /^(?:headers|content|responses|encoding|callbacks|webhooks|requestBodies|parameters|pathItems)$/;

export class Describer {
  /** `owner` is a route, such as `POST /books`. */
  constructor(
    private readonly schemas: Schemas,
    private readonly notices: Notices,
    readonly owner: string,
  ) {}

  /** `where` names the schema in a warning: `body`, or `response 200`. */
  convert(schema: object, side: Side, where: string): Converted {
    const converted = this.schemas.use(schema, side);
    const { leftOpen } = this.notices;
    if (converted.failure) leftOpen.add(`${this.owner} ${where} (${converted.failure})`);
    for (const { kind, path } of converted.remarks) {
      if (kind === 'unknown') leftOpen.add(`${this.owner} ${[where, ...path].join('.')}`);
    }
    return converted;
  }

  resolve(schema: unknown): Json {
    return Object(this.schemas.resolve(schema)) as Json;
  }

  warn(text: string): void {
    this.notices.others.add(`${this.owner}: ${text}`);
  }

  /** Any object of OpenAPI's own, with each schema in it converted. */
  embed(value: unknown, side: Side, where: string): unknown {
    if (Array.isArray(value)) return value.map((each) => this.embed(each, side, where));
    // A header or a media type may be given as its schema alone.
    if (isStandard(value)) return this.embed({ schema: value }, side, where);
    if (!isObject(value)) return value;
    return mapValues(value, (each, key) => {
      const inner = (Object.hasOwn(SIDES, key) && SIDES[key]) || side;
      if (key === 'schema' && Object(each) === each)
        return this.convert(each as object, side, where).schema;
      if (BY_NAME.test(key) && isObject(each))
        return mapValues(each, (named) => this.embed(named, inner, where));
      return /^(?:examples?|links|x-.*)$/.test(key) ? each : this.embed(each, inner, where);
    });
  }
}

/** The first `$ref` inside `value` that points into the document and that `exists` does not know. */
export function findLostRef(
  value: unknown,
  exists: (ref: string) => boolean,
  isNames = false,
): string | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  const { $ref } = value as Json;
  if (typeof $ref === 'string' && $ref.startsWith('#') && !exists($ref)) return $ref;
  for (const [key, each] of Object.entries(value)) {
    if (!isNames && /^(?:const|default|enum|example|value|x-.*)$/.test(key)) continue;
    if (!isNames && key === 'examples' && Array.isArray(each)) continue;
    const lost = findLostRef(each, exists, !isNames && (key === 'properties' || BY_NAME.test(key)));
    if (lost) return lost;
  }
  return undefined;
}
