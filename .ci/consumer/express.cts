import { Chain, fromExpress, provide } from 'chainware';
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

// @ts-expect-error nothing added user
chain.thenFunc((req) => req.user);
