/** How the audit's cost grows with the number of routes. */
const { annotate, listRoutes, toExpress } = require('chainware');
const { toOpenApi } = require('chainware/openapi');
const { validate } = require('chainware/wrappers');
const express = require('express');
const { z } = require('zod');
const { median, ROUNDS } = require('./compare');

const guard = () => toExpress(annotate((next) => next, { name: 'guard', tags: ['auth'] }));
const handler = (_req, res) => res.end();

const shapes = {
  'a guard in each route': (app, n) => app.get(`/r${n}`, guard(), handler),
  'a guard used for each': (app, n) => app.use(`/r${n}`, guard()).get(`/r${n}`, handler),
  'each under {/:lang}': (app, n) => app.get(`{/:lang}/r${n}`, guard(), handler),
  'a schema in each route': (app, n) => {
    const body = z.object({ [`f${n}`]: z.string() }).meta({ id: `Body${n}` });
    app.post(`/r${n}/:id`, guard(), toExpress(validate({ body })), handler);
  },
};

const schemes = { guard: { type: 'http', scheme: 'bearer' } };
const readers = {
  listRoutes,
  toOpenApi: (app) => toOpenApi(app, { info: { title: 'Bench', version: '1' }, schemes }),
};

function milliseconds(read, add, routes) {
  const app = express();
  for (let n = 0; n < routes; n++) add(app, n);
  const once = () => {
    const began = performance.now();
    read(app);
    return performance.now() - began;
  };
  return median(Array.from({ length: ROUNDS }, once));
}

exports.audit = () => {
  for (const [reader, read] of Object.entries(readers)) {
    console.log(`\n${reader} on 500 and 5,000 routes: median milliseconds`);
    for (const [name, add] of Object.entries(shapes)) {
      const [many, few] = [milliseconds(read, add, 5000), milliseconds(read, add, 500)];
      console.log(
        `${name.padEnd(26)}${few.toFixed(1)}  ${many.toFixed(1)}  ${(many / few).toFixed(1)} times`,
      );
    }
  }
};
