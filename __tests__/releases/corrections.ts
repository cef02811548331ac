/**
 * Each way in which the source may differ from a release, and why that release's result was wrong. `of`
 * lists the releases. `name` and `field` pick the differences, and `only` narrows them by their values:
 * `old` and `now` are the field's, and `was` and `is` are all that the case observed.
 */
const [V3, V4] = [['0.3.0'], ['0.4.0']];

const ID_FIELDS = /\.(id|requestId|x-request-id|x-trace-id)$/;
const SIZES = /\.(content-length|etag|bytes)$/;
const ID_OR_SIZE = new RegExp(`${ID_FIELDS.source}|${SIZES.source}`);
const TWO_IDS = /requestId.*traceId|traceId.*requestId/;

const stacks = [
  {
    of: V3,
    why: 'A second requestId replaced the id with a random one, so a request had two.',
    name: TWO_IDS,
    field: ID_OR_SIZE,
    only: ({ field, old }) => SIZES.test(field) || /^random id/.test(old),
  },
  {
    of: V4,
    why: "A second requestId ignored the client's id in its header.",
    name: /requestId.*traceId.*: trace id$|traceId.*requestId.*: request id$/,
    field: ID_OR_SIZE,
    only: ({ field, now }) => SIZES.test(field) || now === 'trace' || now === 'mine',
  },
  {
    of: V3,
    why: 'A 403 for a bearer token lacked the challenge of RFC 6750.',
    field: /www-authenticate$/,
    only: ({ old, is }) => old === undefined && is.reply.status === 403,
  },
  {
    of: V3,
    why: 'An authorize before its guard refused every request, with no warning.',
    name: /authorize.*(bearerAuth|apiKey)/,
    field: /^warnings$/,
    only: ({ now }) => `${now}` === 'CHAINWARE_LIKELY_MISTAKE',
  },
  {
    of: V3,
    why: 'The document required a key, though a session above may set req.user without one.',
    name: /session.*apiKey.*authorize/,
    field: /^document.*security$/,
    only: ({ old, now }) => now.length === old.length + 1,
  },
];

const cuts = [
  {
    of: V4,
    why: 'A place in the limit stayed taken for graceMs after the work had ended.',
    name: /a timeout, .*concurrencyLimit, (a proxy|a callback that tests)/,
    field: /^letGoAfterWork$/,
    only: ({ now }) => now,
  },
  {
    of: V3,
    why: 'It saw this work end only by faking the flags. A resource is never released on a guess.',
    name: /a timeout, .*resource, (a proxy|a callback that tests)/,
    field: /^letGoAfterWork$/,
  },
  {
    of: V4,
    why: 'The 503 was broken off while a session or compression had yet to end it.',
    name: /a timeout, (a slow session|compression), .*abortSignal on, toExpress/,
    field: /^reply$|aborted$/,
    only: ({ is }) => is.reply.status === 503,
  },
];

const pathsOf = ({ body }) => (body.errors ?? []).map(({ path }) => path);

/** A bad request stays refused, for no field that it was not refused for before. */
const refusesLess = ({ name, was, is }) =>
  was.status === 400 &&
  pathsOf(is).every((path) => pathsOf(was).includes(path)) &&
  (is.status === 400 || !name.endsWith(': bad') || /{ (coerced flag|preprocessed)/.test(name));

const schemas = [
  {
    of: V4,
    why: 'Text was converted to the type in meta, which the schema then refused.',
    name: /(query|form) {.*with meta/,
    field: /^(status|body)/,
    only: refusesLess,
  },
  {
    of: V3,
    why: 'Text that the document called valid, such as ?page=7 for an integer, was refused.',
    name: /(query|form) {.*(integer|(?<!coerced )flag|list)/,
    field: /^(status|body)/,
    only: refusesLess,
  },
  {
    of: V4,
    why: 'The handler got fields that no schema named, or that the last schema had removed.',
    name: /then one that/,
    only: ({ now }) => now === "{ csrf: 't', name: 'Ann' }",
  },
  {
    of: V3,
    why: "A field that the stack's schema named was gone, though the type of req.body had it.",
    name: /then one that|two schemas that strip/,
    only: ({ is }) => is.body === "{ csrf: 't', name: 'Ann' }",
  },
  {
    of: V4,
    why: 'Input was refused for a depth, or for a missing parser, that the schema did not mind.',
    name: /under (z\.any|v\.unknown|Joi\.any|the any)|that is unknown/,
    only: ({ was, is }) => was.status === 400 && is.status === 200,
  },
  {
    of: V3,
    why: 'A recursive schema was given input of any depth, and a small body could fill the heap.',
    name: /under a recursive schema/,
    only: ({ is }) => is.status === 400,
  },
  {
    of: V3,
    why: 'A body that no parser had read passed for an empty one.',
    name: /an upload under an optional object/,
    only: ({ is }) => is.status === 400,
  },
  {
    of: V3,
    why: 'The empty object that Express 4 leaves for no body was refused by an optional schema.',
    name: /^Express 4: no body for an optional object/,
    only: ({ is }) => is.status === 200,
  },
  {
    of: [...V3, ...V4],
    why: 'The document called a body required, though Joi let a request with no body pass.',
    name: /Joi (JSON|form) { (coerced|optional text|coerced, optional text) }$/,
    field: /^document.*requestBody\.required$/,
  },
  {
    of: V3,
    why: 'The document left out a form, which the route took.',
    field: /^document.*urlencoded$/,
    only: ({ old }) => old === undefined,
  },
  {
    of: V3,
    why: "The document closed a reply's object, though nothing checked the reply.",
    field: /^document.*Name\.additionalProperties$/,
  },
  {
    of: V3,
    why: 'toOpenApi threw for a schema with an action that JSON Schema cannot express.',
    field: /^document$/,
    only: ({ old }) => old === 'refused',
  },
];

export const corrections = { stacks, cuts, schemas };
