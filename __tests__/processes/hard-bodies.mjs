/** Sends deep and wide bodies to recursive schemas of one library, and prints each reply's status, size and time. */
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { scope, type } from 'arktype';
import { Chain } from 'chainware';
import { validate } from 'chainware/wrappers';
import express from 'express';
import Joi from 'joi';
import request from 'supertest';
import * as v from 'valibot';
import { z } from 'zod';

const zodTree = (tag, tree) =>
  z.object({
    t: tag,
    c: z.array(z.lazy(tree)),
    n: z.array(z.int().min(5)).optional(),
    r: z.record(z.string(), z.record(z.string(), z.string())).optional(),
  });
const valibotTree = (tag, tree) =>
  v.object({
    t: tag,
    c: v.array(v.lazy(tree)),
    n: v.optional(v.array(v.pipe(v.number(), v.minValue(5)))),
    r: v.optional(v.record(v.string(), v.record(v.string(), v.string()))),
  });

const libraries = {
  zod() {
    const tree = zodTree(z.string(), () => tree);
    const union = z.union(['a', 'b'].map((tag) => zodTree(z.literal(tag), () => union)));
    return [tree, union, z.unknown().pipe(tree)];
  },
  valibot() {
    const tree = valibotTree(v.string(), () => tree);
    const union = v.union(['a', 'b'].map((tag) => valibotTree(v.literal(tag), () => union)));
    return [tree, union, toStandardJsonSchema(tree)];
  },
  arktype: () => [
    scope({
      tree: {
        t: 'string',
        c: 'tree[]',
        'n?': '(number >= 5)[]',
        'r?': 'Record<string, Record<string, string>>',
      },
    }).export().tree,
    // It is not recursive, so only the limit on long keys protects it.
    type({
      t: 'string',
      c: 'string[]',
      'n?': '(number >= 5)[]',
      'r?': 'Record<string, Record<string, string>>',
    }),
  ],
  Joi: () => [
    Joi.object({
      t: Joi.string(),
      c: Joi.array().items(Joi.link('#tree')),
      n: Joi.array().items(Joi.number().min(5)),
      r: Joi.object().pattern(/./, Joi.object().pattern(/./, Joi.string())),
    }).id('tree'),
  ],
};

const ones = (bytes) => Array(Math.floor(bytes / 2)).fill(1);
const leaves = {
  'wrong types': (bytes) => ({ c: ones(bytes) }),
  'failed checks': (bytes) => ({ n: ones(bytes) }),
  'a long key': (bytes) => ({ r: { ['k'.repeat(bytes / 2)]: { ...ones(bytes / 10) } } }),
};

const results = [];
for (const [index, body] of libraries[process.argv[2]]().entries()) {
  const app = express().use(express.json({ limit: '2mb' }));
  new Chain(validate({ body })).on(app).post('/', (_req, res) => res.end());
  for (const bytes of [3900, 100_000, 1_000_000]) {
    for (const levels of [0, 3, 8, 29]) {
      for (const [kind, make] of Object.entries(leaves)) {
        let sent = { t: 'a', c: [], ...make(bytes) };
        for (let level = 0; level < levels; level++) sent = { t: 'a', c: [sent] };
        if (process.env.VERBOSE) console.error(index, bytes, levels, kind);
        const began = performance.now();
        const { status, text } = await request(app).post('/').send(sent);
        results.push({
          index,
          bytes,
          levels,
          kind,
          status,
          size: text.length,
          ms: Math.round(performance.now() - began),
        });
      }
    }
  }
}
console.log(JSON.stringify(results));
