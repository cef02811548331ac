/** Generated schemas with good and bad requests, and schemas as apps write them. */
const { inspect } = require('node:util');
const { toStandardJsonSchema } = require('@valibot/to-json-schema');
const { type } = require('arktype');
const { Chain } = require('chainware');
const { operation, toOpenApi } = require('chainware/openapi');
const { recover, validate } = require('chainware/wrappers');
const express = require('express');
const fc = require('fast-check');
const Joi = require('joi');
const v = require('valibot');
const { z } = require('zod');
const { z: zod3 } = require('zod3');
const { generate, listen, observe, send } = require('./tools');

/** A library's way to make an object, and its fields, each with a good value and a bad one. */
const libraries = {
  zod: {
    object: z.object,
    text: [z.string().min(2), 'Emma', 'E'],
    'optional text': [z.string().optional(), '', ['a', 'b']],
    coerced: [z.coerce.number().default(1), '7', 'seven'],
    'coerced flag': [z.coerce.boolean(), 'on', undefined],
    integer: [z.int(), 7, 'seven'],
    flag: [z.boolean(), true, 'perhaps'],
    choice: [z.enum(['on', 'off']), 'on', 'dim'],
    list: [z.array(z.string()), ['a', 'b'], undefined],
    preprocessed: [z.preprocess((text) => text === 'on', z.boolean()), 'on', ''],
    'stringbool with meta': [z.stringbool().meta({ type: 'boolean' }), 'true', 'perhaps'],
    'transform with meta': [z.string().transform(Number).meta({ type: 'integer' }), '7', undefined],
  },
  valibot: {
    object: (fields) => toStandardJsonSchema(v.object(fields)),
    text: [v.pipe(v.string(), v.trim()), ' Emma', undefined],
    integer: [v.number(), 7, 'seven'],
    'transform with meta': [
      v.pipe(v.string(), v.metadata({ type: 'integer' }), v.transform(Number)),
      '7',
      undefined,
    ],
  },
  arktype: {
    object: type,
    text: ['string > 1', 'Emma', 'E'],
    coerced: ['string.integer.parse', '7', 'seven'],
    integer: ['number', 7, 'seven'],
  },
  Joi: {
    object: (fields) => Joi.object(fields),
    text: [Joi.string().required(), 'Emma', undefined],
    'optional text': [Joi.string().allow(''), '', ['a', 'b']],
    coerced: [Joi.number().default(1), '7', 'seven'],
  },
};

const encode = (fields) =>
  String(
    new URLSearchParams(
      Object.entries(fields).flatMap(([name, value]) =>
        [value ?? []].flat().map((one) => [name, one]),
      ),
    ),
  );
const posting = (type, body) => ({ method: 'POST', headers: { 'Content-Type': type }, body });
const json = (value) => posting('application/json', JSON.stringify(value));

const places = {
  query: (fields) => ({ method: 'POST', path: `/?${encode(fields)}` }),
  form: (fields) => posting('application/x-www-form-urlencoded', encode(fields)),
  JSON: json,
};

/** The fields of a generated schema. The first is the one that gets a bad value. */
const generated = generate(
  fc.constantFrom('zod', ...Object.keys(libraries)).chain((library) =>
    fc.tuple(
      fc.constant(library),
      fc.constantFrom(...Object.keys(places)),
      fc.shuffledSubarray(Object.keys(libraries[library]).slice(1), {
        minLength: 1,
        maxLength: 3,
      }),
    ),
  ),
  200,
);

const nested = (levels, leaf) => (levels === 0 ? leaf : { children: [nested(levels - 1, leaf)] });
const ring = Array(75_000).fill([12.3456, 7.891]);
const geoJson = {
  data: { map: { layers: [{ features: [{ geometry: { coordinates: [[ring]] } }] }] } },
};
const upload = posting('image/png', 'a picture');
const signUp = json({ csrf: 't', name: 'Ann', confirm: 'Ann', isAdmin: true });
const [Csrf, Name] = [{ csrf: z.string() }, { name: z.string() }];
const Tree = z.object({ children: z.array(z.lazy(() => Tree)) });

/** The body schemas of a route, and a request. */
const written = {
  'a loose schema, then one that strips': [[z.looseObject(Csrf), z.object(Name)], signUp],
  'an arktype schema, then one that strips': [[type({ csrf: 'string' }), z.object(Name)], signUp],
  'a loose schema, then one that removes a field': [
    [
      z.looseObject(Csrf),
      z.object({ ...Name, confirm: z.string() }).transform(({ name }) => ({ name })),
    ],
    signUp,
  ],
  'two schemas that strip': [[z.object(Csrf), z.object(Name)], signUp],
  'a schema, then a narrower one': [[z.object({ ...Csrf, ...Name }), z.object(Name)], signUp],
  'two loose schemas': [[z.looseObject(Csrf), z.looseObject(Name)], signUp],
  'a tree under z.any()': [[z.any()], json(nested(33, {}))],
  'a tree in a field that is unknown': [
    [z.object({ children: z.unknown() })],
    json(nested(200, {})),
  ],
  'a tree under the any of zod 3': [[zod3.any()], json(nested(33, {}))],
  'a tree under a recursive schema': [[Tree], json(nested(33, { children: [] }))],
  'GeoJSON under z.any()': [[z.any()], json(nested(2, geoJson))],
  'an upload under z.any()': [[z.any()], upload],
  'an upload under v.unknown()': [[v.unknown()], upload],
  'an upload under Joi.any()': [[Joi.any()], upload],
  'an upload under an optional object': [[z.object(Name).optional()], upload],
  'no body for an optional object': [[z.object(Name).optional()], { method: 'POST' }],
  'no body for Joi': [[Joi.object({ name: Joi.string() })], { method: 'POST' }],
};

async function serve(part, schemas) {
  const app = express().use(
    express.json({ limit: '2mb' }),
    express.urlencoded({ extended: false }),
  );
  const checks = schemas.map((schema) => validate({ [part]: schema }));
  const described = operation({ responses: { 200: z.object(Name).meta({ id: 'Name' }) } });
  new Chain(recover(), described, ...checks).on(app).post('/', async (req, res) => {
    const shown = inspect(req[part] && { ...req[part] }, { sorted: true, breakLength: Infinity });
    res.send(
      req.readableEnded || part === 'query' ? shown : `${shown}, and ${await req.toArray()}`,
    );
  });
  return { app, ...(await listen(app)) };
}

function documentOf(app) {
  try {
    return toOpenApi(app, { info: { title: 'Books', version: '1' } });
  } catch {
    return 'refused';
  }
}

const replyTo = async (site, request) => {
  const { status, body } = await send(site, request);
  return { status, body };
};

observe(async (note) => {
  for (const [library, place, names] of generated) {
    const { object, ...fields } = libraries[library];
    const column = (at) => Object.fromEntries(names.map((name) => [name, fields[name][at]]));
    const site = await serve(place === 'query' ? place : 'body', [object(column(0))]);
    const title = `${library} ${place} { ${names.join(', ')} }`;
    const sent = {
      good: column(1),
      'a further field': { ...column(1), isAdmin: 'true' },
      bad: { ...column(1), [names[0]]: fields[names[0]][2] },
    };
    await note(title, { document: documentOf(site.app) });
    for (const [name, values] of Object.entries(sent))
      await note(`${title}: ${name}`, await replyTo(site, places[place](values)));
    site.close();
  }
  for (const [title, [schemas, request]] of Object.entries(written)) {
    const site = await serve('body', schemas);
    await note(title, await replyTo(site, request));
    site.close();
  }
});
