import { readdirSync, readFileSync } from 'node:fs';
import ts from 'typescript';
import { start } from '../helpers/child';
import { root } from '../helpers/compile';
import { given } from './given';

const inDocs = readdirSync(`${root}/docs`, { recursive: true }).filter((name) =>
  name.endsWith('.md'),
);

export const pages = ['README.md', ...inDocs.map((name) => `docs/${name}`)];

/** A page's blocks are one program, as they are to a reader who pastes them in turn. */
export function sampleOf(page) {
  const blocks = [
    ...readFileSync(`${root}/${page}`, 'utf8').matchAll(/^```([jt]s)\n([^]*?)^```/gm),
  ];
  return {
    page,
    isPasted: /^npm install .*chainware/m.test(readFileSync(`${root}/${page}`, 'utf8')),
    language: blocks[0]?.[1],
    code: blocks.map(([, , code]) => code).join('\n'),
  };
}

/** `npm run test:postgres` compiles and runs the transactions guide. */
export const samples = pages
  .filter((page) => !page.endsWith('transactions.md'))
  .map(sampleOf)
  .filter(({ code }) => code !== '');

/** The TypeScript samples as modules, with the given names as globals. */
export function asSources() {
  const globals = `
    import type * as fixtures from './given';
    declare global {
      const jest: typeof import('@jest/globals').jest;
      type User = fixtures.User;
      ${Object.keys(given())
        .map((name) => `const ${name}: fixtures.Given['${name}'];`)
        .join('\n')}
    }`;
  const modules = samples
    .filter(({ language }) => language === 'ts')
    .map(({ page, code }) => [
      `${__dirname}/${page.replace(/\W+/g, '-')}.mts`,
      `${code}\nexport {};`,
    ]);
  return { [`${__dirname}/globals.ts`]: globals, ...Object.fromEntries(modules) };
}

/** Runs a sample, and returns the given names together with its own top-level constants. */
export async function run(code, overrides = {}) {
  const scope = { ...given(), ...overrides };
  const names = [...code.matchAll(/^(?:export )?(?:const|let) (\w+)/gm)].map(([, name]) => name);
  const { outputText } = ts.transpileModule(code.replace(/^export /gm, ''), {
    compilerOptions: { module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ES2022 },
  });
  const body = `return (async () => { ${outputText}\nreturn { ${names} }; })();`;
  const sample = new Function('require', 'exports', ...Object.keys(scope), body);
  return { ...scope, ...(await sample(require, {}, ...Object.values(scope))) };
}

/** Runs code in a process of its own, against the build, and returns what it gave to `log`. */
export async function runApart(code) {
  const { outputText } = ts.transpileModule(code, {
    compilerOptions: { module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ES2022 },
  });
  const script = `const logged = [], log = (entry) => logged.push(entry);
    (async () => { ${outputText}\nconsole.log(JSON.stringify(logged)); process.exit(); })();`;
  const { exited, output } = start(process.execPath, ['--no-warnings', '-e', script]);
  expect([await exited, output()]).toEqual([0, expect.stringMatching(/^\[/)]);
  return JSON.parse(output());
}
