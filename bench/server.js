/** One contender's Express 5 server. It tells its parent its port and its counters. */
const express = require('express');
const { contenders, counters } = require('./contenders');

const [handlers, each] = contenders[process.argv[2]]();
const server = express()
  .get('/books', handlers)
  .listen(0, '127.0.0.1', () => process.send({ port: server.address().port, each }));
process.on('message', () =>
  setImmediate(() => {
    const { user, system } = process.cpuUsage();
    process.send({ ...counters, cpu: user + system });
  }),
);
process.on('disconnect', () => process.exit());
