import { Chain, fromExpress, provide, when } from 'chainware';
import { operation, toOpenApi } from 'chainware/openapi';
import { anyOf, apiKey, cache, classic, validate } from 'chainware/wrappers';
import express from 'express';

const chain = new Chain(
  fromExpress(express.json()),
  provide('size', (req) => req.path.length),
);

express()
  .get(
    '/',
    chain.thenFunc((req, res) => res.json(req.size.toFixed())),
  )
  .use(chain.then(express.Router()));

chain.on(express()).get('/:id', (req, res) => res.json([req.params.id.length, req.size]));
// @ts-expect-error the path has no such parameter
chain.on(express()).get('/:id', (req) => req.params.other);

// @ts-expect-error nothing added user
chain.thenFunc((req) => req.user);

// A project that emits declarations can export whatever it gets from us.
declare const schema: {
  '~standard': { validate(value: unknown): { value: 1 }; types?: { output: 1 } };
};
export const cached = cache({ ttlMs: 1 });
export const either = anyOf(apiKey({ verify: () => 1 }), apiKey({ verify: () => 'a' }));
export const guest = apiKey({ verify: () => 1, optional: true });
export const checked = classic().append(validate({ body: schema }), when('/a', guest));
export const routes = checked.on(express());
export const described = operation({ responses: { 200: schema } });
export const document = toOpenApi(express(), { info: { title: 'Check', version: '1' } });
