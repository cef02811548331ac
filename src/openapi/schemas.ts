/** Turns Standard Schemas and JSON Schemas into those of one document. */
import {
  isObject,
  isStandard,
  jsonSchemaOf,
  pointAt,
  type Json,
  type Side,
} from '../shared/json-schema';
import { Names, plain } from './json';
import { mapRefs, mapSchemas, tidy, withFixedDefaults, type Remark } from './json-schemas';

export type Convert = (schema: never, side: Side) => object | undefined;

const COMPONENTS = '#/components/schemas/';

/** A component's name is chosen last, when all are known. Until then it has a number. */
const NUMBERED = /"#\/components\/schemas\/~(\d+)"/g;

/** What zod, valibot and arktype call a definition that has no name of its own. */
const MADE_UP = /^(?:__schema|intersection|union|alias|morph|type)?\d+$/;

/** A part of a schema that others may refer to. */
interface Definition {
  readonly id: string | undefined;
  readonly body: unknown;
}

/** What a `$ref` points to inside `root`, if it does. An id that stayed would change what the refs inside it mean. */
function definitionAt(root: Json, ref: string): Definition | undefined {
  const target = pointAt(root, ref);
  if (target === undefined) return undefined;
  const key = /^#\/(?:\$defs|definitions)\/([^/]+)$/.exec(ref)?.[1];
  const name = key === undefined || MADE_UP.test(key) ? undefined : key;
  if (!isObject(target)) return { id: name, body: target };
  const { $schema: _dialect, $defs: _defs, definitions: _old, $id, id = $id, ...body } = target;
  return { id: typeof id === 'string' ? id : name, body };
}

/** Text that two definitions share only if they, and all that they refer to, are the same. */
function identityOf(root: Json, start: string): string {
  const met = [start];
  const number = (ref: string): string => {
    if (pointAt(root, ref) === undefined) return ref;
    if (!met.includes(ref)) met.push(ref);
    return String(met.indexOf(ref));
  };
  const bodies: unknown[] = [];
  for (const ref of met) bodies.push(mapRefs(definitionAt(root, ref)?.body, number));
  return JSON.stringify(bodies);
}

function refsIn(schema: unknown): string[] {
  const refs: string[] = [];
  mapRefs(schema, (ref) => (refs.push(ref), ref));
  return refs;
}

interface Component {
  readonly ref: string;
  readonly id: string | undefined;
  isReply: boolean;
  body?: unknown;
}

export interface Converted {
  /** What to write in the document in the schema's place. */
  readonly schema: Json;
  readonly remarks: readonly Remark[];
  /** Why it is left open altogether, if it is. */
  readonly failure?: string;
}

/** One document's `components.schemas`: those that have an id, or are recursive. */
export class Schemas {
  private readonly components: Component[] = [];
  private readonly byIdentity = new Map<string, Component>();
  private readonly converted = {
    input: new Map<object, Converted>(),
    output: new Map<object, Converted>(),
  };
  private readonly ids = new Map<object, string>();

  constructor(private readonly convert?: Convert) {}

  /** Gives a schema the name that it has in the user's own `components`. */
  name(schema: object, id: string): void {
    this.ids.set(schema, id);
  }

  use(schema: object, side: Side): Converted {
    let converted = this.converted[side].get(schema);
    if (converted === undefined) {
      const whole = this.toJsonSchema(schema, side);
      converted = { ...whole, schema: this.split(whole.schema, side, this.ids.get(schema)) };
      this.converted[side].set(schema, converted);
    }
    return converted;
  }

  /** What a `$ref` to a component points to. Any other schema is itself. */
  resolve(schema: unknown): unknown {
    const { $ref } = Object(schema) as Json;
    if (typeof $ref !== 'string' || !$ref.startsWith(COMPONENTS)) return schema;
    const name = $ref.slice(COMPONENTS.length);
    return (
      name.startsWith('~')
        ? this.components[Number(name.slice(1))]
        : this.components.find(({ id }) => id === name)
    )?.body;
  }

  /** Names the components, and returns what `write` makes of them with those names in every `$ref`. */
  finish<Document>(write: (schemas: Json) => Document): Document {
    const [taken, names] = [new Names(), new Map<Component, string>()];
    // A reply keeps its id, whichever route came first.
    for (const each of this.components.toSorted((a, b) => Number(b.isReply) - Number(a.isReply))) {
      names.set(
        each,
        taken.nameFor(each.id ?? 'Schema', each.ref, each.id && !each.isReply ? 'Input' : ''),
      );
    }
    const schemas = Object.fromEntries(
      this.components.map((each) => [names.get(each) as string, each.body]),
    );
    const named = (_ref: string, number: string): string =>
      `"${COMPONENTS}${names.get(this.components[Number(number)] as Component)}"`;
    return JSON.parse(JSON.stringify(write(schemas)).replace(NUMBERED, named)) as Document;
  }

  private toJsonSchema(schema: object, side: Side): Converted {
    if (!isStandard(schema)) {
      const inner: Converted[] = [];
      const embed = (each: Json): Json =>
        isStandard(each)
          ? (inner.push(this.use(each, side)), (inner.at(-1) as Converted).schema)
          : each;
      const json = plain(mapSchemas(schema, embed, isStandard) as Json);
      return {
        schema: json,
        remarks: inner.flatMap(({ remarks }) => remarks),
        failure: inner.find(({ failure }) => failure)?.failure,
      };
    }
    try {
      const json = withFixedDefaults(() => plain(jsonSchemaOf(schema, side)));
      const lost = refsIn(json).find(
        (ref) => ref.startsWith('#/$defs/') && pointAt(json, ref) === undefined,
      );
      if (lost) throw new Error(`its JSON Schema refers to "${lost}", which it lacks`);
      return tidy(json, side === 'output');
    } catch (error) {
      const json = this.convert?.(schema as never, side);
      if (json) return tidy(plain(json as Json), side === 'output');
      return { schema: {}, remarks: [], failure: (error as Error).message };
    }
  }

  /** Moves what `root` refers to inside itself into the components. Any other `$ref` stays as it is. */
  private split(root: Json, side: Side, rootId: string | undefined): Json {
    const met = new Map<string, Component>();
    const refTo = (ref: string): string => {
      const definition = definitionAt(root, ref);
      if (definition === undefined || met.has(ref)) return met.get(ref)?.ref ?? ref;
      const id = (ref === '#' ? rootId : undefined) ?? definition.id;
      const identity = `${id} ${identityOf(root, ref)}`;
      const component = this.byIdentity.get(identity) ?? {
        ref: `${COMPONENTS}~${this.components.length}`,
        id,
        isReply: false,
      };
      if (!this.byIdentity.has(identity)) this.components.push(component);
      // It has its place before its own refs are followed, since they may lead back to it.
      this.byIdentity.set(identity, component);
      met.set(ref, component);
      component.isReply ||= side === 'output';
      component.body = mapRefs(definition.body, refTo);
      return component.ref;
    };
    const { id, body } = definitionAt(root, '#') as Definition;
    const target = typeof root.$ref === 'string' ? definitionAt(root, root.$ref) : undefined;
    const isShared =
      (rootId !== undefined && rootId !== target?.id) ||
      id !== undefined ||
      refsIn(root).includes('#');
    return isShared ? { $ref: refTo('#') } : (mapRefs(body, refTo) as Json);
  }
}
