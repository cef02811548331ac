/** How the audit's cost grows with the number of routes. */
const { annotate, listRoutes, toExpress } = require('chainware');
const express = require('express');
const { median, ROUNDS } = require('./compare');

const guard = () => toExpress(annotate((next) => next, { tags: ['auth'] }));
const handler = (_req, res) => res.end();

const shapes = {
  'a guard in each route': (app, n) => app.get(`/r${n}`, guard(), handler),
  'a guard used for each': (app, n) => app.use(`/r${n}`, guard()).get(`/r${n}`, handler),
  'each under {/:lang}': (app, n) => app.get(`{/:lang}/r${n}`, guard(), handler),
};

function milliseconds(add, routes) {
  const app = express();
  for (let n = 0; n < routes; n++) add(app, n);
  const once = () => {
    const began = performance.now();
    listRoutes(app);
    return performance.now() - began;
  };
  return median(Array.from({ length: ROUNDS }, once));
}

exports.audit = () => {
  console.log('\nlistRoutes on 500 and 5,000 routes: median milliseconds');
  for (const [name, add] of Object.entries(shapes)) {
    const [many, few] = [milliseconds(add, 5000), milliseconds(add, 500)];
    console.log(
      `${name.padEnd(26)}${few.toFixed(1)}  ${many.toFixed(1)}  ${(many / few).toFixed(1)} times`,
    );
  }
};
