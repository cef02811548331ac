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

chain.on(express()).get('/:id', (req, res) => res.json([req.params.id.length, req.size]));
// @ts-expect-error the path has no such parameter
chain.on(express()).get('/:id', (req) => req.params.other);

// @ts-expect-error nothing added user
chain.thenFunc((req) => req.user);
