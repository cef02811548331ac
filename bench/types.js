/** How long tsc takes over 300 routes. Set TSC to the `bin/tsc` of another TypeScript. */
const { execFileSync } = require('node:child_process');
const { mkdtempSync, rmSync, writeFileSync } = require('node:fs');
const { ROUNDS, spread } = require('./compare');

const tsc = process.env.TSC ?? require.resolve('typescript/bin/tsc');
const lines = (count, line) => Array.from({ length: count }, (_, n) => line(n)).join('\n');
const start = "import express from 'express';\nconst app = express();";

const chain = `${start}
import { Chain, type Wrapper } from 'chainware';
${lines(50, (n) => `declare const w${n}: Wrapper<{ k${n}: number }, ${n ? `{ k${n - 1}: number }` : 'unknown'}>;`)}
const chain = new Chain()${lines(50, (n) => `.append(w${n})`)};`;
const steps = `declare const upload: express.RequestHandler;
declare const check: Wrapper<{ checked: number }, { k0: number }>;`;
const handler = (n) => `(req, res) => { res.json([req.params.id, req.k${n % 50}]); }`;

const programs = {
  express: `${start}
declare global { namespace Express { interface Request { ${lines(50, (n) => `k${n}: number;`)} } } }
declare const stack: express.RequestHandler[];
app.use(stack);
${lines(300, (n) => `app.get('/r${n}/:id', ${handler(n)});`)}`,
  thenFunc: `${chain}\n${lines(300, (n) => `app.get('/r${n}/:id', chain.thenFunc(${handler(n)}));`)}`,
  on: `${chain}\n${lines(300, (n) => `chain.on(app).get('/r${n}/:id', ${handler(n)});`)}`,
  'two steps': `${chain}\n${steps}\n${lines(300, (n) => `chain.on(app).get('/r${n}/:id', upload, check, ${handler(n)});`)}`,
};

exports.types = () => {
  // Inside the package, 'chainware' resolves to the build.
  const folder = mkdtempSync(`${__dirname}/types-`);
  const compilerOptions = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    module: 'node16',
    types: [],
  };
  const seconds = (name) => {
    writeFileSync(`${folder}/app.ts`, programs[name]);
    const began = performance.now();
    execFileSync(process.execPath, [tsc, '-p', folder], { stdio: 'inherit' });
    return (performance.now() - began) / 1000;
  };
  try {
    writeFileSync(`${folder}/tsconfig.json`, JSON.stringify({ compilerOptions }));
    const rounds = Array.from({ length: ROUNDS }, () => Object.keys(programs).map(seconds));
    console.log(`\ntsc ${execFileSync(process.execPath, [tsc, '-v'])}`.trimEnd(), 'on 300 routes');
    for (const [index, name] of Object.keys(programs).entries()) {
      const [times, ratios] = [
        rounds.map((all) => all[index]),
        rounds.map((all) => all[index] / all[0]),
      ];
      console.log(`${name.padEnd(12)}${spread(times, 2)} s    ${spread(ratios, 2)} of Express's`);
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
};
