import { toOpenApi } from 'chainware/openapi';
import { requireEsm } from './esm';

const { Validator } = requireEsm('@seriousme/openapi-schema-validator');
const validator = new Validator();

export const info = { title: 'Books', version: '1.0.0' };

/** Checks a document against the official OpenAPI 3.1 schema, and that each `$ref` leads somewhere. */
export async function expectValid(document) {
  expect(await validator.validate(structuredClone(document))).toEqual({ valid: true });
  expect(validator.version).toBe('3.1');
  return document;
}

export const documentOf = (app, options) => expectValid(toOpenApi(app, { info, ...options }));
