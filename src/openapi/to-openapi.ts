import { mistake, warnLeftOut } from '../core/errors';
import { aName, checkOptions, listOf, optional, rule } from '../core/options';
import { aPath, routesOf } from '../server/audit/list-routes';
import { pathItemsOf, type Endpoint, type PathItem } from './endpoints';
import { isObject, Names, plain, type Json } from './json';
import { operationOf } from './operation';
import { bodyFor, parametersFor } from './request';
import { responsesFor } from './responses';
import { Schemas } from './schemas';
import { distinct, Security, showChoices } from './security';

type Info = { title: string; version: string; [field: string]: unknown };
type Server = { url: string; [field: string]: unknown };

export interface OpenApiOptions {
  info: Info;
  servers?: readonly Server[];
  /** Only the paths at or below this one. */
  under?: string;
  /** OpenAPI's security scheme for each guard of your own, and each `requestAuth`, by the guard's name. */
  schemes?: Readonly<Record<string, { type: string; [field: string]: unknown }>>;
}

export type OpenApiDocument = {
  openapi: string;
  info: Info;
  servers?: Server[];
  /** The operations, by path and then by method in lower case. */
  paths: Record<string, Record<string, Json>>;
  components: { schemas: Json; securitySchemes: Json };
};

const hasTexts =
  (...keys: string[]) =>
  (value: unknown): boolean =>
    isObject(value) && keys.every((key) => aName.test(value[key]));

const rules = {
  info: rule('an object with a title and a version', hasTexts('title', 'version')),
  servers: optional(listOf(rule('an object with a url', hasTexts('url')))),
  under: aPath,
  schemes: optional(
    rule(
      'an object of security schemes, each with a type',
      (value) => isObject(value) && Object.values(value).every(hasTexts('type')),
    ),
  ),
};

/** Writes one document's operations, and gathers the components that they refer to. */
class Writer {
  readonly schemas = new Schemas();
  readonly security: Security;
  private readonly ids = new Names();
  private readonly idOwners = new Map<string, unknown>();

  constructor(schemes: OpenApiOptions['schemes'] = {}) {
    this.security = new Security(schemes);
  }

  pathItem({ path, names, methods }: PathItem): Record<string, Json> {
    const operations = [...methods].flatMap(([method, endpoints]): [string, Json][] => {
      try {
        const operation = this.operation(method, path, names, endpoints);
        return operation ? [[method.toLowerCase(), operation]] : [];
      } catch (error) {
        const reason = error instanceof Error ? error.message : String(error);
        return mistake(
          `toOpenApi() cannot describe ${method} ${endpoints.at(-1)?.route.info.path}. ${reason}`,
          error,
        );
      }
    });
    return Object.fromEntries(operations);
  }

  private operation(
    method: string,
    path: string,
    names: readonly string[],
    endpoints: Endpoint[],
  ): Json | undefined {
    const { route, template, parts } = endpoints.at(-1) as Endpoint;
    const described = operationOf(parts);
    if (described.hidden) return undefined;
    const { tags, summary, description, operationId, deprecated, requestBody } = described;
    const parameters = parametersFor(template, names, parts, this.schemas);
    const choices = endpoints.flatMap((each) => this.security.choicesFor(each.parts));
    return {
      tags,
      summary,
      description,
      operationId: operationId && this.idFor(operationId, route.route, `${method} ${path}`),
      deprecated,
      parameters: parameters.length > 0 ? parameters : undefined,
      requestBody: requestBody ?? bodyFor(method, parts, this.schemas),
      responses: responsesFor(
        endpoints.flatMap((each) => each.parts),
        described,
        this.schemas,
      ),
      security: showChoices(distinct(choices)),
    };
  }

  /** A route that gives several operations numbers them. */
  private idFor(id: string, route: unknown, operation: string): string {
    if ((this.idOwners.get(id) ?? route) !== route) {
      throw new Error(`Another route has the operationId "${id}" too. Give each its own.`);
    }
    const isFirst = !this.idOwners.has(id);
    const numbered = this.ids.nameFor(id, operation);
    this.idOwners.set(id, route);
    return isFirst ? id : numbered;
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
  checkOptions('toOpenApi', options, rules);
  const { info, servers, under, schemes } = options;
  const { items, leftOut } = pathItemsOf(routesOf('toOpenApi', app), under);
  const writer = new Writer(schemes);
  const paths = items
    .map((item) => [item.path, writer.pathItem(item)] as const)
    .filter(([, operations]) => Object.keys(operations).length > 0);
  if (leftOut.length > 0) {
    const names = new Set(leftOut.map(({ info }) => `${info.method} ${info.path}`));
    warnLeftOut(
      `toOpenApi() left out what OpenAPI cannot spell or Express hides: ${[...names].join(', ')}. ` +
        'operation({ hidden: true }) leaves a route out with no warning.',
    );
  }
  return plain({
    openapi: '3.1.0',
    info,
    servers: servers && [...servers],
    paths: Object.fromEntries(paths),
    components: {
      schemas: Object.fromEntries(writer.schemas.components),
      securitySchemes: Object.fromEntries(writer.security.components),
    },
  });
}
