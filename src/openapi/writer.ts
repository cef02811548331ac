/** Writes one document's operations, and gathers the components that they refer to. */
import { checkParams } from '../engine/mount/start-up-warnings';
import { mistake } from '../shared/errors';
import type { Json } from '../shared/json-schema';
import { bodyFor } from './body';
import { Describer, Notices } from './describer';
import type { Endpoint, PathItem } from './endpoints';
import { Names } from './json';
import { checkSpellings } from './misread';
import { operationOf } from './operation';
import { parametersFor } from './parameters';
import { responsesFor } from './responses';
import type { Schemas } from './schemas';
import { distinct, type Security } from './security';
import type { Shadows } from './shadows';

/** What the writer has to know of the app as a whole. */
export interface AppFacts {
  readonly shadows: Shadows;
  /** Whether the paths are whole. Those of a lone Router are not. */
  readonly isWhole: boolean;
  readonly readsNestedQueries: boolean;
}

export class Writer {
  readonly notices = new Notices();
  private readonly ids = new Names();
  private readonly idOwners = new Map<string, unknown>();

  constructor(
    private readonly schemas: Schemas,
    private readonly security: Security,
    private readonly app: AppFacts,
  ) {}

  describerFor(owner: string): Describer {
    return new Describer(this.schemas, this.notices, owner);
  }

  pathItem(item: PathItem): Record<string, Json> {
    const operations = [...item.methods].flatMap(([method, endpoints]): [string, Json][] => {
      const describer = this.describerFor(`${method} ${endpoints.at(-1)?.route.info.path}`);
      try {
        const operation = this.operation(method, item, endpoints, describer);
        return operation ? [[method.toLowerCase(), operation]] : [];
      } catch (error) {
        const reason = error instanceof Error ? error.message : String(error);
        return mistake(`toOpenApi() cannot describe ${describer.owner}. ${reason}`, error);
      }
    });
    return Object.fromEntries(operations);
  }

  private operation(
    method: string,
    { path, names }: PathItem,
    endpoints: Endpoint[],
    describer: Describer,
  ): Json | undefined {
    const endpoint = endpoints.at(-1) as Endpoint;
    const { route, template, parts } = endpoint;
    const described = operationOf(parts);
    const {
      hidden,
      tags,
      summary,
      description,
      operationId,
      deprecated,
      requestBody,
      scopes,
      parameters: given = [],
      responses: _responses,
      ...more
    } = described;
    if (hidden) return undefined;
    const parameters = parametersFor(template, names, parts, given, describer);
    const choices = distinct(endpoints.flatMap((each) => this.security.choicesFor(each.parts)));
    const body = bodyFor(method, parts, requestBody, describer);
    this.checkRequestsArrive(method, endpoint, parameters, describer);
    checkSpellings(parts, parameters, body, describer);
    return {
      tags,
      summary,
      description,
      operationId: operationId && this.idFor(operationId, route.route, `${method} ${path}`),
      deprecated,
      parameters: parameters.length > 0 ? parameters : undefined,
      requestBody: body,
      responses: responsesFor(
        endpoints.flatMap((each) => each.parts),
        described,
        describer,
      ),
      security: this.security.show(choices, scopes),
      ...(describer.embed(more, 'output', 'callbacks') as Json),
    };
  }

  /** Warns where a request that follows the document would not get to the route as it was sent. */
  private checkRequestsArrive(
    method: string,
    endpoint: Endpoint,
    parameters: Json[],
    describer: Describer,
  ): void {
    const { route, parts } = endpoint;
    const { shadows, isWhole, readsNestedQueries } = this.app;
    const earlier = shadows(method, endpoint)?.route;
    if (
      earlier &&
      (!earlier.mayPass || route.info.tags.some((tag) => !earlier.info.tags.includes(tag)))
    ) {
      describer.warn(
        `${earlier.info.path} comes first and takes its requests, so they do not meet its guards. Register it before ${earlier.info.path}.`,
      );
    }
    for (const { name, style } of readsNestedQueries ? [] : parameters) {
      if (style !== 'deepObject') continue;
      describer.warn(
        `query.${String(name)} is an object, which needs the extended query parser: app.set('query parser', 'extended').`,
      );
    }
    const sure = parts.filter(({ alwaysRuns }) => alwaysRuns).map(({ notes }) => notes);
    if (isWhole) checkParams(sure, method, route.info.path);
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
