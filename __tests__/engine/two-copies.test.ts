import * as one from 'chainware';
import * as oneClient from 'chainware/client';
import * as oneStock from 'chainware/wrappers';
import express from 'express';
import { fresh } from '../helpers/agents';
import { serve } from '../helpers/hosts';
import { testTwoCopies } from '../helpers/two-copies';
import { ok, pass } from '../helpers/wrappers';

testTwoCopies(
  [one, oneStock, oneClient],
  fresh(() => ['', '/wrappers', '/client'].map((entry) => jest.requireActual(`chainware${entry}`))),
);

describe('beside version 0.1.0, which keeps a record of another shape', () => {
  const RECORD = Symbol.for('chainware.record');
  /** What that version does first with a request. */
  const old = (_req, res, next) => {
    const earlier = res[RECORD]?.run;
    (res[RECORD] ??= {}).run = { earlier };
    next();
  };

  test.each([
    ['before', [old, one.toExpress(pass)]],
    ['after', [one.toExpress(pass), old]],
  ])('a request that meets it %s this one fails, and says why', async (_order, mounts) => {
    const site = await serve(express, ...mounts, ok);
    await site.get('/').expect(500);
    expect(site.errors()[0].message).toMatch(/0\.1\.0 is loaded beside.*npm ls chainware/);
  });
});
