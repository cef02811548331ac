import { routeOf } from '../../audit/route-of';
import { stock } from '../../engine';
import { slot } from '../../http/request-slots';
import { recordError } from '../../response/answered-error';
import { isRefusal, sendFailure } from '../../response/problem';
import { notify } from '../../shared/callbacks';
import { mistake, warn } from '../../shared/errors';
import { isObject, isStandard } from '../../shared/json-schema';
import { checkResponses, describedResponse, type Responses } from '../../shared/openapi-objects';
import { aFunction, checkArgument, checkOptions, optional, rule } from '../../shared/options';
import { aBoolean } from '../../shared/rules';
import type { Request, Response, Wrapper } from '../../types/handlers';
import type { Replied } from '../../types/replies';
import { isLogged } from '../logger/logger';
import type { Schema } from '../validate/schema';
import { holdsJson, isJsonType, jsonIn, type Body } from './json-text';
import { checkerOf, stripping, type Checked } from './reply-schema';

export interface RepliesOptions {
  /** Changes no reply, and only reports each mismatch. */
  reportOnly?: boolean;
  /** Hears of each mismatch, and is not waited for. The error has the paths of the bad fields, and no values. */
  onMismatch?: (error: Error, req: Request, res: Response) => unknown;
}

/** What one `replies` says of one status. */
interface Listed {
  /** Absent if it has no schema for JSON. */
  readonly check?: (json: unknown) => Checked;
  /** The media types besides JSON that it may have. */
  readonly otherTypes: readonly string[];
  readonly options: RepliesOptions;
}

/** What all the `replies` that a request has met come to. `options` are those of the last. */
interface Promised {
  readonly statuses: Readonly<Record<string, Listed | undefined>>;
  readonly options: RepliesOptions;
}

const promised = slot<Promised>('replies');

const isRunnable = (schema: unknown): schema is Schema =>
  isStandard(schema) && 'validate' in schema['~standard'];

function listedOf(status: string, response: unknown, options: RepliesOptions): Listed {
  const { schema, contentType = 'application/json', content, $ref } = describedResponse(response);
  const byType = Object.entries({ ...(schema && { [contentType]: { schema } }), ...content });
  const otherTypes = byType.map(([type]) => type).filter((type) => !isJsonType(type));
  const media = byType.find(([type]) => isJsonType(type))?.[1] as { schema?: object } | undefined;
  const given: unknown = isStandard(media) ? media : (media?.schema ?? $ref);
  if (given === undefined) return { otherTypes, options };
  const strips = isRunnable(given) ? stripping(given) : undefined;
  if (!strips) {
    warn(
      'CHAINWARE_LIKELY_MISTAKE',
      `replies() cannot remove the fields that the schema for ${status} does not name, so they are sent. ` +
        'Use a schema from zod, valibot, Joi or yup, or an arktype schema that onDeepUndeclaredKey() accepts.',
    );
  }
  return {
    check: isRunnable(given) ? checkerOf(given, strips ?? given) : undefined,
    otherTypes,
    options,
  };
}

/** Whether the reply has a media type such as `text/csv` or `image/*`. */
const hasType = (res: Response, type: string): boolean =>
  String(res.getHeader('Content-Type')).startsWith(type.split(/[*;]/, 1)[0] as string);

/** The body to send in place of `body`, or why there is none. */
function follow(res: Response, body: Body, listed: Listed | undefined): Checked {
  const json = jsonIn(res, body);
  const isUnlistedSuccess = !listed && res.statusCode < 300 && (json?.text || holdsJson(body));
  if (isUnlistedSuccess) return { fault: 'that status is not listed' };
  if (!listed?.check) return { value: body };
  if (!json)
    return listed.otherTypes.some((type) => hasType(res, type))
      ? { value: body }
      : { fault: 'it is not JSON' };
  try {
    const checked = listed.check(json.text ? JSON.parse(json.text) : undefined);
    return 'fault' in checked ? checked : { value: json.withValue(checked.value) };
  } catch (error) {
    // The message of this error could quote the body.
    return { fault: `reading or checking it threw ${(Object(error) as Error).name}` };
  }
}

/** The routes, or else the options, for which `reportOnly` has warned. */
const warned = new WeakSet<object>();

function report(req: Request, res: Response, fault: string, options: RepliesOptions): Error {
  const { reportOnly, onMismatch } = options;
  const route = routeOf(req) ?? 'a route';
  const error = new Error(
    `replies(): the ${res.statusCode} of ${req.method} ${route} is a mismatch: ${fault}.`,
  );
  const place = (req.route as object | undefined) ?? options;
  if (onMismatch) notify("replies()'s onMismatch", () => onMismatch(error, req, res));
  else if (!reportOnly && !isLogged(res)) console.error(error);
  else if (reportOnly && !warned.has(place)) {
    warned.add(place);
    warn('CHAINWARE_REPLY_MISMATCH', error.message);
  }
  return error;
}

/** Express sends no body with these. */
const NO_BODY = [204, 205, 304];

/** The patch stays for good, since a handler may answer from a callback after every wrapper has returned. */
function patchSend(req: Request, res: Response): void {
  const send = res.send.bind(res) as (...args: unknown[]) => Response;
  res.send = (...args: unknown[]) => {
    // Express 4 also takes a status, before or after the body.
    const statusAt =
      args.length === 2 && 'sendfile' in res ? Number(typeof args[0] !== 'number') : -1;
    if (statusAt >= 0) res.statusCode = args.splice(statusAt, 1)[0] as number;
    const [body] = args;
    const { statusCode: status } = res;
    // Express gives any other value to `res.json`, which comes back here with its text.
    const isFinal =
      body === undefined || body === null || typeof body === 'string' || ArrayBuffer.isView(body);
    if (!isFinal || res.writableEnded || isRefusal(res) || NO_BODY.includes(status))
      return send(...args);

    const { statuses, options: last } = promised.get(res) as Promised;
    const listed =
      statuses[status] ?? statuses[`${Math.floor(status / 100)}XX`] ?? statuses.default;
    const options = listed?.options ?? last;
    const checked = follow(res, body, listed);
    const error = 'fault' in checked ? report(req, res, checked.fault, options) : undefined;
    if (options.reportOnly) return send(...args);
    if ('value' in checked) return send(checked.value);
    recordError(res, error);
    sendFailure(res, error);
    return res;
  };
}

/**
 * Checks each JSON reply against the schema for its status, and sends the schema's output, so that a field
 * which it does not name cannot leak. A reply that does not fit becomes a 500. `responses` is what `operation`
 * takes under that name, and goes into the API's document too.
 *
 * @example
 * auth.on(app).get('/me', replies({ 200: User, 404: 'The account is gone.' }), async (req, res) => {
 *   res.json(await findUser(req.user.id));
 * });
 */
export function replies<Given extends Responses>(
  responses: Given,
  options: RepliesOptions = {},
): Wrapper<Replied<Given>> {
  const byStatus = rule(
    'an object such as { 200: schema }',
    (value) => isObject(value) && !isStandard(value),
  );
  checkArgument('replies', 'the first argument', responses, byStatus);
  checkResponses('replies', responses);
  checkOptions('replies', options, {
    reportOnly: optional(aBoolean),
    onMismatch: optional(aFunction),
  });
  const own = { ...options };
  const statuses = Object.fromEntries(
    Object.entries(responses).map(([status, each]) => [
      status,
      each === false ? undefined : listedOf(status, each, own),
    ]),
  );

  const wrapper: Wrapper = (next) => (req, res) => {
    if (typeof res.send !== 'function')
      mistake(
        "replies() checks what res.send is given, and this host has no res.send. It needs Express's.",
      );
    const earlier = promised.get(res);
    promised.set(res, { statuses: { ...earlier?.statuses, ...statuses }, options: own });
    if (!earlier) patchSend(req, res);
    return next(req, res);
  };
  const facts = { operation: { responses: { ...responses } } };
  return stock(wrapper, { name: 'replies', facts }) as Wrapper<Replied<Given>>;
}
