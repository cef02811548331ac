import { aPath, describeMisplaced, routesOf, type Route } from '../audit/list-routes';
import { isExpressApp } from '../http/express-internals';
import { mistake, warn } from '../shared/errors';
import { isObject, pointAt, type Json } from '../shared/json-schema';
import { anObject, checkFields, type Extensions } from '../shared/openapi-objects';
import { aFunction, aName, listOf, optional, rule } from '../shared/options';
import { findLostRef, type Notices } from './describer';
import { pathItemsOf } from './endpoints';
import { entriesOf, plain } from './json';
import { Schemas } from './schemas';
import { Security } from './security';
import { shadowsIn } from './shadows';
import { Writer } from './writer';

type Info = { title: string; version: string; [field: string]: unknown };
type Server = { url: string; [field: string]: unknown };

export interface OpenApiOptions extends Extensions {
  info: Info;
  servers?: readonly Server[];
  /** Only the paths at or below this one. */
  under?: string;
  /** OpenAPI's security scheme for each guard of your own, and each `requestAuth`, by the guard's name. */
  schemes?: Readonly<Record<string, { type: string; [field: string]: unknown }>>;
  /**
   * Gives the JSON Schema of a schema that has none of its own, such as zod 3's. With `undefined`, that
   * schema is left open.
   */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- it is the user's own library's
  convert?: (schema: any, side: 'input' | 'output') => object | undefined;
  /** OpenAPI's own `components`, which add to those that the routes give. */
  components?: Readonly<Record<string, Readonly<Record<string, unknown>>>>;
  tags?: readonly { name: string; [field: string]: unknown }[];
  externalDocs?: object;
  webhooks?: object;
  jsonSchemaDialect?: string;
}

export type OpenApiDocument = Extensions & {
  tags?: Json[];
  externalDocs?: Json;
  webhooks?: Json;
  openapi: string;
  info: Info;
  servers?: Server[];
  /** The operations, by path and then by method in lower case. */
  paths: Record<string, Record<string, Json>>;
  components: { schemas: Json; securitySchemes: Json; [section: string]: Json };
};

const hasTexts =
  (...keys: string[]) =>
  (value: unknown): boolean =>
    isObject(value) && keys.every((key) => aName.test(value[key]));

const rules = {
  info: rule('an object with a title and a version', hasTexts('title', 'version')),
  servers: optional(listOf(rule('an object with a url', hasTexts('url')))),
  under: aPath,
  convert: optional(aFunction),
  components: anObject,
  tags: optional(listOf(rule('an object with a name', hasTexts('name')))),
  externalDocs: anObject,
  webhooks: anObject,
  jsonSchemaDialect: optional(aName),
  schemes: optional(
    rule(
      'an object of security schemes, each with a type',
      (value) => isObject(value) && Object.values(value).every(hasTexts('type')),
    ),
  ),
};

const SECTIONS =
  'schemas responses parameters examples requestBodies headers securitySchemes links callbacks pathItems';
const componentRules = Object.fromEntries(SECTIONS.split(' ').map((name) => [name, anObject]));

function checkRefs(document: OpenApiDocument): void {
  const { paths, ...rest } = document;
  const operations = Object.entries(paths).flatMap(([path, item]) =>
    Object.entries(item).map(
      ([method, operation]) => [`${method.toUpperCase()} ${path}`, operation] as const,
    ),
  );
  for (const [owner, part] of [...operations, ['the components', rest] as const]) {
    const lost = findLostRef(part, (ref) => pointAt(document, ref) !== undefined);
    if (lost)
      mistake(
        `toOpenApi() cannot describe ${owner}. The $ref "${lost}" leads nowhere. Add its target to components.`,
      );
  }
}

function warnOfGaps(leftOut: readonly Route[], { leftOpen, others }: Notices): void {
  if (leftOut.length > 0) {
    const names = new Set(leftOut.map(({ info }) => `${info.method} ${info.path}`));
    warn(
      'CHAINWARE_ROUTES_LEFT_OUT',
      `toOpenApi() left out what OpenAPI cannot spell or Express hides: ${[...names].join(', ')}. ` +
        'operation({ hidden: true }) leaves a route out with no warning.',
    );
  }
  if (leftOpen.size > 0) {
    warn(
      'CHAINWARE_DOCUMENT_INEXACT',
      `toOpenApi() found no JSON Schema for these, so the document allows any value there: ${[...leftOpen].join(', ')}. ` +
        'For a whole schema, give toOpenApi() a convert function. For a transform, pipe it into a schema of its result.',
    );
  }
  if (others.size > 0) {
    warn(
      'CHAINWARE_DOCUMENT_INEXACT',
      ['toOpenApi() found routes that a request cannot use as the document says.', ...others].join(
        '\n',
      ),
    );
  }
}

/**
 * Reads a mounted Express app or Router, and returns its OpenAPI 3.1 document. It runs no handler.
 * Parameters and bodies come from `validate`, and `security` from the guards that run.
 *
 * @example
 * const document = toOpenApi(app, { info: { title: 'Books', version: '1.0.0' } });
 * app.get('/openapi.json', (req, res) => res.json(document));
 */
export function toOpenApi(app: object, options: OpenApiOptions): OpenApiDocument {
  checkFields('toOpenApi', options, rules);
  const { info, servers, under, schemes, convert, components = {}, ...more } = options;
  checkFields('the components of toOpenApi', components, componentRules);
  const { schemas: named, securitySchemes, ...sections } = components;
  const routes = routesOf('toOpenApi', app);
  const misplaced = describeMisplaced(routes);
  if (misplaced) warn('CHAINWARE_LIKELY_MISTAKE', misplaced);

  const { items, leftOut } = pathItemsOf(routes, under);
  const schemas = new Schemas(convert);
  const security = new Security({ ...securitySchemes, ...schemes } as Record<string, object>);
  const isWhole = isExpressApp(app);
  const parser = isWhole && (app as { get(setting: string): unknown }).get('query parser');
  const readsNestedQueries = !isWhole || parser === 'extended' || typeof parser === 'function';
  const writer = new Writer(schemas, security, {
    shadows: shadowsIn(items),
    isWhole,
    readsNestedQueries,
  });

  const own = writer.describerFor('the option');
  for (const [name, schema] of entriesOf(named)) schemas.name(schema as object, name);
  for (const [name, schema] of entriesOf(named))
    own.convert(schema as object, 'output', `components.schemas.${name}`);
  const paths = items
    .map((item) => [item.path, writer.pathItem(item)] as const)
    .filter(([, operations]) => Object.keys(operations).length > 0);
  const rootFields = own.embed(more, 'output', 'webhooks') as Json;
  const otherSections = own.embed(sections, 'output', 'components') as Record<string, Json>;

  const document = schemas.finish((all) =>
    plain<OpenApiDocument>({
      openapi: '3.1.0',
      info,
      servers: servers && [...servers],
      ...rootFields,
      paths: Object.fromEntries(paths),
      components: {
        schemas: all,
        securitySchemes: { ...securitySchemes, ...Object.fromEntries(security.components) },
        ...otherSections,
      },
    }),
  );
  checkRefs(document);
  warnOfGaps(leftOut, writer.notices);
  return document;
}
