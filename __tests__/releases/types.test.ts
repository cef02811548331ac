/** Compiles users' TypeScript against the declarations of each build. */
import fs from 'node:fs';
import { start } from '../helpers/child';
import { EXPRESSES, projectWith } from './project';
import { folderOf, RELEASES } from './releases';

const TIME_LIMIT = 180_000;
const HELPERS = `${__dirname}/programs/helpers.mts`;
const OPTIONS = '--noEmit --strict --skipLibCheck --module node20 --target es2023 --types node';

/** The lines that do not compile, each with its error's code. */
async function errorsOn(version, files, express) {
  const cwd = projectWith(version, express);
  const names = files.map((file) => file.split('/').at(-1));
  files.forEach((file, at) => fs.copyFileSync(file, `${cwd}/${names[at]}`));
  const args = [require.resolve('typescript/bin/tsc'), ...OPTIONS.split(' '), ...names];
  const { exited, output } = start(process.execPath, args, {}, { cwd });
  const code = await exited;
  const errors = [...output().matchAll(/^(\S+)\((\d+),\d+\): error (TS\d+)/gm)];
  expect([code === 0, output()]).toEqual([errors.length === 0, expect.anything()]);
  const lineOf = (name, number) =>
    fs.readFileSync(`${cwd}/${name}`, 'utf8').split('\n')[number - 1];
  return errors.map(([, name, number, error]) => `${error} ${lineOf(name, number).trim()}`);
}

test.each(Object.entries(EXPRESSES))(
  "users' helpers compile on 0.3.0 and on the source, with the types of %s",
  async (_host, express) => {
    const errors = ['0.3.0', 'source'].map((version) => errorsOn(version, [HELPERS], express));
    expect(await Promise.all(errors)).toEqual([[], []]);
  },
  TIME_LIMIT,
);

test(
  'with 0.4.0 in place of the source, the generic helpers and map(validate) are found',
  async () => {
    expect(await errorsOn('0.4.0', [HELPERS])).toEqual(
      expect.arrayContaining(
        ["'/inline'", "'/typed'", 'schemas.map(validate)'].map((code) =>
          expect.stringContaining(code),
        ),
      ),
    );
  },
  TIME_LIMIT,
);

test.each(Object.keys(RELEASES))(
  'what the type tests of %s compiled, the source compiles',
  async (release) => {
    const inFolder = (folder, pattern) =>
      fs
        .readdirSync(`${folderOf(release)}/${folder}`)
        .filter((name) => pattern.test(name))
        .map((name) => `${folderOf(release)}/${folder}/${name}`);
    const files = [
      ...inFolder('__tests__/types', /\.fixture\.ts$|^is\.ts$/),
      ...inFolder('.ci/consumer', /\.[cm]ts$/),
    ];
    expect(files.length).toBeGreaterThan(5);
    // TS2578 is for code that was refused and now compiles, which breaks no program.
    const errors = await errorsOn('source', files);
    expect(errors.filter((error) => !error.startsWith('TS2578'))).toEqual([]);
  },
  TIME_LIMIT,
);
