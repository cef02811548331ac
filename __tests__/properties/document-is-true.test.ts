/** Requests are built from a generated app's document alone, in OpenAPI's styles. Each must pass `validate`. */
import Ajv from 'ajv/dist/2020';
import { Chain } from 'chainware';
import { toOpenApi } from 'chainware/openapi';
import { validate } from 'chainware/wrappers';
import fc from 'fast-check';
import { z } from 'zod';
import { expresses, listen } from '../helpers/hosts';
import { info } from '../helpers/openapi';
import { ok } from '../helpers/wrappers';
import { settings, timeLimit } from './settings';

const scalars = {
  text: () => z.string().min(1),
  int: () => z.int(),
  small: () => z.int().min(1).max(9),
  number: () => z.number(),
  flag: () => z.boolean(),
  coerced: () => z.coerce.number(),
  choice: () => z.enum(['a', 'b']),
  numbers: () => z.literal([1, 2]),
  either: () => z.union([z.literal('all'), z.int()]),
  date: (isJson) => (isJson ? z.coerce.date() : z.date()),
  named: () => z.int().meta({ id: `Id${ids++}` }),
};
let ids = 0;

const field = (...forms) =>
  fc.record({
    scalar: fc.constantFrom(...Object.keys(scalars)),
    form: fc.constantFrom('one', 'one', 'list', ...forms),
    presence: fc.constantFrom('required', 'optional', 'readonly'),
  });
const fields = (...forms) =>
  fc.option(fc.dictionary(fc.constantFrom('a', 'b', 'c'), field(...forms), { minKeys: 1 }));
const routes = fc.record({
  params: field(),
  query: fields('object'),
  headers: fields(),
  cookies: fields(),
  body: fields('object'),
  parser: fc.constantFrom('json', 'urlencoded'),
  isStrict: fc.boolean(),
  isSplit: fc.boolean(),
  isOptional: fc.boolean(),
});

function objectFor(spec, { isJson, isStrict, isFlat } = {}) {
  const shape = Object.entries(spec).map(([name, { scalar, form, presence }]) => {
    const one = scalars[scalar](isJson);
    const schema = {
      one,
      list: z.array(one).min(1),
      object: isFlat ? one : z.object({ inner: one }),
    }[form];
    return [name, presence === 'required' ? schema : schema[presence]()];
  });
  return (isStrict ? z.strictObject : z.object)(Object.fromEntries(shape));
}

function build(
  express,
  { params, query, headers, cookies, body, parser, isStrict, isSplit, isOptional },
) {
  const asBody = { isJson: parser === 'json', isFlat: parser !== 'json' };
  const bodies = !body
    ? []
    : isSplit
      ? Object.entries(body).map((each) => objectFor(Object.fromEntries([each]), asBody))
      : [objectFor(body, asBody)];
  const app = express().set('query parser', 'extended');
  new Chain().on(app).post(
    '/things/:a',
    express[parser]({ extended: false }),
    validate({
      params: objectFor({ a: params }, { isStrict }),
      ...(query && { query: objectFor(query, { isStrict }) }),
      ...(headers && { headers: objectFor(headers, { isStrict }) }),
      ...(cookies && { cookies: objectFor(cookies, { isStrict }) }),
    }),
    bodies.map((schema) => validate({ body: isOptional ? schema.optional() : schema })),
    ok,
  );
  return app;
}

/** The values that a JSON Schema allows. ajv checks each, so that this cannot drift from the standard. */
function valuesOf(schema, document) {
  const of = (inner) => valuesOf(inner, document);
  const {
    $ref,
    anyOf,
    allOf,
    type,
    format,
    minimum = -1e6,
    maximum = 1e6,
    items,
    properties = {},
    required = [],
  } = schema;
  if ($ref) return of(document.components.schemas[$ref.split('/').at(-1)]);
  if (anyOf) return fc.oneof(...anyOf.map(of));
  if (allOf) return fc.tuple(...allOf.map(of)).map((all) => Object.assign({}, ...all));
  if ('const' in schema || schema.enum) return fc.constantFrom(...(schema.enum ?? [schema.const]));
  if (format === 'date-time')
    return fc
      .date({ min: new Date(0), max: new Date(4e12), noInvalidDate: true })
      .map((date) => date.toISOString());
  if (type === 'integer') return fc.integer({ min: minimum, max: maximum });
  if (type === 'number') return fc.double({ min: minimum, max: maximum, noNaN: true });
  if (type === 'boolean') return fc.boolean();
  if (type === 'string') return fc.constantFrom('a', '1', 'true', '2024-01-01', 'a b', 'x=y&z');
  if (type === 'array') return fc.array(of(items), { minLength: schema.minItems, maxLength: 3 });
  return fc.record(
    Object.fromEntries(Object.entries(properties).map(([name, inner]) => [name, of(inner)])),
    { requiredKeys: required },
  );
}

const ajv = new Ajv({ strict: false, validateFormats: false, validateSchema: false });

const encode = (value) => encodeURIComponent(value);

function pairsOf(name, value, style) {
  if (style === 'deepObject')
    return Object.entries(value).map(([key, inner]) => `${name}[${key}]=${encode(inner)}`);
  return [value].flat().map((item) => `${name}=${encode(item)}`);
}

function requestFrom(document, draw) {
  function valueOf({ required, schema }) {
    const value = draw(() =>
      required
        ? valuesOf(schema, document)
        : fc.option(valuesOf(schema, document), { nil: undefined }),
    );
    if (value !== undefined)
      expect(ajv.validate({ ...schema, components: document.components }, value)).toBe(true);
    return value;
  }
  const [[template, { post }]] = Object.entries(document.paths);
  const [query, cookies, headers] = [[], [], {}];
  let path = template;
  for (const parameter of post.parameters) {
    const { name, style, explode = true } = parameter;
    const value = valueOf(parameter);
    if (value === undefined) continue;
    const joined = style ? undefined : [value].flat().map(encode).join();
    if (parameter.in === 'path') path = path.replace(`{${name}}`, joined);
    else if (parameter.in === 'header') headers[name] = [value].flat().join();
    else if (parameter.in === 'cookie')
      cookies.push(...(explode ? pairsOf(name, value) : [`${name}=${joined}`]));
    else query.push(...pairsOf(name, value, style));
  }
  const [[type, media] = []] = Object.entries(post.requestBody?.content ?? {});
  const value = media && valueOf({ ...post.requestBody, ...media });
  const asForm = () =>
    Object.entries(value)
      .flatMap((each) => pairsOf(...each))
      .join('&');
  const body = value && (type === 'application/json' ? JSON.stringify(value) : asForm());
  return [
    `${path}?${query.join('&')}`,
    {
      method: 'POST',
      body,
      headers: {
        ...headers,
        Cookie: [...cookies, 'other=1'].join('; '),
        ...(type && { 'Content-Type': type }),
      },
    },
  ];
}

test.each(expresses)(
  'on %s, a request that follows the document passes',
  async (_name, express) => {
    let app;
    const site = await listen((req, res) => app(req, res));
    await fc.assert(
      fc.asyncProperty(routes, fc.gen(), async (route, draw) => {
        app = build(express, route);
        const document = toOpenApi(app, { info });
        for (let sent = 0; sent < 2; sent++) {
          const [path, init] = requestFrom(document, draw);
          expect([path, init, await (await fetch(site.url + path, init)).text()]).toEqual([
            path,
            init,
            'ok',
          ]);
        }
      }),
      { ...settings, endOnFailure: true },
    );
  },
  timeLimit,
);
