/** Runs the same programs on each release and on the source, and compares all that they observe. */
import fs from 'node:fs';
import { start } from '../helpers/child';
import { differencesBetween, unexplained, unused } from './compare';
import { corrections } from './corrections';
import { EXPRESSES, projectWith } from './project';
import { RELEASES } from './releases';

const TIME_LIMIT = 300_000;

async function observeOn(version, program) {
  const observed = Object.entries(EXPRESSES).map(async ([host, express]) => {
    const cwd = projectWith(version, express);
    fs.cpSync(`${__dirname}/programs`, cwd, { recursive: true });
    const { exited, output } = start(process.execPath, [program], {}, { cwd });
    expect([await exited, output()]).toEqual([0, '']);
    const cases = JSON.parse(fs.readFileSync(`${cwd}/observed.json`, 'utf8'));
    return Object.entries(cases).map(([name, each]) => [`${host}: ${name}`, each]);
  });
  return Object.fromEntries((await Promise.all(observed)).flat());
}

const known = {};
const observe = async (version, program) =>
  (known[`${version} ${program}`] ??= await observeOn(version, program));

const compare = async (program, release, version) =>
  differencesBetween(await observe(release, program), await observe(version, program));

const correctionsOf = (program, release) =>
  corrections[program].filter(({ of }) => of.includes(release));

describe.each(Object.keys(corrections))('the program of %s', (program) => {
  test.each(Object.keys(RELEASES))(
    'observes on the source what it did on %s, unless that was wrong',
    async (release) => {
      const differences = await compare(program, release, 'source');
      expect(Object.keys(await observe('source', program)).length).toBeGreaterThan(100);
      expect(unexplained(differences, correctionsOf(program, release))).toEqual([]);
      expect(unused(differences, correctionsOf(program, release))).toEqual([]);
    },
    TIME_LIMIT,
  );
});

test.each([
  ['schemas', /a loose schema, then one that strips \| body: .* became .*isAdmin/],
  ['schemas', /query { stringbool with meta.*: good \| status: 200 became 400/],
  ['schemas', /(query|form) { transform with meta.*: good \| status: 200 became 400/],
  ['schemas', /a tree under z.any\(\) \| status: 200 became 400/],
  ['schemas', /GeoJSON under z.any\(\) \| status: 200 became 400/],
  ['schemas', /an upload under z.any\(\) \| status: 200 became 400/],
  [
    'cuts',
    /a timeout, a slow session, .*abortSignal on, toExpress \| reply: .* became "broken off"/,
  ],
  ['cuts', /a timeout, nothing, concurrencyLimit, a proxy, .*letGoAfterWork: true became false/],
  [
    'cuts',
    /a timeout, nothing, concurrencyLimit, .*headersSent, .*letGoAfterWork: true became false/,
  ],
  ['stacks', /recover traceId, under on: trace id \| reply.body.id: "trace" became "random/],
])(
  'with 0.4.0 in place of the source, the program of %s finds %s',
  async (program, fault) => {
    const differences = await compare(program, '0.3.0', '0.4.0');
    const found = unexplained(differences, correctionsOf(program, '0.3.0'));
    expect(found).toContainEqual(expect.stringMatching(fault));
  },
  TIME_LIMIT,
);
