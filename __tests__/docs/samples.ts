import { readdirSync, readFileSync } from 'node:fs';
import ts from 'typescript';
import { start } from '../helpers/child';
import { root } from '../helpers/compile';
import { given } from './given';

export const pages = ['README.md', ...readdirSync(`${root}/docs`).map((name) => `docs/${name}`)];

/** Every `ts` block, keyed by its page and the heading above it. */
export const samples = pages.flatMap((page) => {
  let heading;
  const found = [];
  const text = readFileSync(`${root}/${page}`, 'utf8');
  for (const [, title, language, code] of text.matchAll(/^#+ (.+)$|^```(\w+)\n([^]*?)^```/gm)) {
    heading = title ?? heading;
    if (language === 'ts') found.push({ key: `${page}: ${heading}`, code });
  }
  return found;
});

/** The samples as modules, with the given names as globals. */
export function asSources() {
  const globals = `
    import type * as core from 'chainware';
    import type * as fixtures from './given';
    declare global {
      const jest: typeof import('@jest/globals').jest;
      type User = fixtures.User;
      type Wrapper<Adds = unknown, Needs = unknown> = core.Wrapper<Adds, Needs>;
      ${Object.keys(given())
        .map((name) => `const ${name}: fixtures.Given['${name}'];`)
        .join('\n')}
    }`;
  const modules = samples.map(({ key, code }) => [
    `${__dirname}/${key.replace(/\W+/g, '-')}.mts`,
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
