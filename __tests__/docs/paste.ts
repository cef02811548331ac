/** Does what a reader does: installs what a page names, pastes its code into a file, and runs it. */
import { execFile, execFileSync } from 'node:child_process';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import request from 'supertest';
import ts from 'typescript';
import { start } from '../helpers/child';
import { afterTest } from '../helpers/cleanup';
import { root } from '../helpers/compile';
import { freePort } from '../helpers/ports';
import { until } from '../helpers/wait';

export const blocksOf = (text, language) =>
  [...text.matchAll(new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\``, 'gm'))].map(
    ([, block]) => block,
  );

/** A page's blocks are one program. Each `$` line of a console block has the lines to expect from it. */
export function readPage(page, pick = (text) => text) {
  const text = pick(fs.readFileSync(`${root}/${page}`, 'utf8'));
  const words = [...text.matchAll(/^npm install (.*)/gm)].flatMap(([, line]) => line.split(' '));
  return {
    text,
    packages: words.filter((word) => !/chainware|^@types|^tsx$/.test(word)),
    code: blocksOf(text, '[jt]s').join('\n'),
    commands: blocksOf(text, 'console')
      .flatMap((block) => block.split(/^\$ /m).slice(1))
      .map((each) => each.split('\n').filter(Boolean)),
  };
}

const inDocs = fs
  .readdirSync(`${root}/docs`, { recursive: true })
  .filter((name) => name.endsWith('.md'));

export const pages = [
  'README.md',
  'CONTRIBUTING.md',
  'SECURITY.md',
  ...inDocs.map((name) => `docs/${name}`),
];

/** `__tests__/databases` compiles and runs the guides that need a database. */
export const runnablePages = pages.filter(
  (page) => readPage(page).code && !/(transactions|databases)\.md$/.test(page),
);

function link(name, folder, from) {
  const home = from && fs.existsSync(`${from}/node_modules/${name}`) ? from : root;
  const target = `${folder}/node_modules/${name}`;
  fs.mkdirSync(path.dirname(target), { recursive: true });
  fs.symlinkSync(fs.realpathSync(`${home}/node_modules/${name}`), target);
}

const temporary = () => fs.mkdtempSync(`${os.tmpdir()}/chainware-docs-`);

/** Packs the build and unpacks it with its own dependencies, for the tests of one file. */
export function usePackedPackage() {
  const packed = {};
  beforeAll(() => {
    const folder = (packed.folder = temporary());
    // npm would build again for `prepare`, under the other test files, so it packs a copy that has no scripts.
    const manifest = JSON.parse(fs.readFileSync(`${root}/package.json`, 'utf8'));
    fs.cpSync(`${root}/dist`, `${folder}/dist`, { recursive: true });
    fs.writeFileSync(`${folder}/package.json`, JSON.stringify({ ...manifest, scripts: {} }));
    const tarball = execFileSync('npm', ['pack', '--silent'], { cwd: folder, encoding: 'utf8' });
    execFileSync('tar', ['-xzf', tarball.trim()], { cwd: folder });
    for (const name of Object.keys(manifest.dependencies)) link(name, `${folder}/package`);
  }, 60_000);
  afterAll(() => fs.rmSync(packed.folder, { recursive: true }));
  return packed;
}

const isOpen = (port) =>
  new Promise((resolve) => {
    const socket = net.connect(port, '127.0.0.1', () => resolve(socket.destroy()));
    socket.on('error', () => setTimeout(resolve, 20));
  });

/**
 * Starts `code` in a new folder that has only the package and `packages`. Port 3000 becomes a free one.
 * `from` is a project whose packages come before this checkout's. With no `packed`, it has chainware too.
 */
export async function paste(packed, { code, packages }, { env, from, prepare } = {}) {
  const [folder, port] = [temporary(), await freePort()];
  afterTest(() => fs.rmSync(folder, { recursive: true }));
  if (packed)
    fs.cpSync(`${packed.folder}/package`, `${folder}/node_modules/chainware`, { recursive: true });
  else link('chainware', folder, from);
  for (const name of new Set(packages)) link(name, folder, from);
  const here = (text) => text.replaceAll(/localhost:3000|127\.0\.0\.1:3000/g, `127.0.0.1:${port}`);
  const { outputText } = ts.transpileModule(
    here(code).replace('.listen(3000', `.listen(${port}, '127.0.0.1'`),
    { compilerOptions: { module: ts.ModuleKind.ESNext, target: ts.ScriptTarget.ES2022 } },
  );
  fs.writeFileSync(`${folder}/app.mjs`, outputText);
  const args = [...((await prepare?.(folder)) ?? []), 'app.mjs'];
  const program = start(process.execPath, args, { NODE_ENV: '', ...env }, { cwd: folder });
  // A page whose server is only there to be called closes it itself.
  if (code.includes('.listen(3000') && !code.includes('service.close()')) {
    await until(async () => program.child.exitCode !== null || (await isOpen(port)));
    expect([program.child.exitCode, program.output()]).toEqual([null, expect.anything()]);
  }

  /** Runs one of the page's commands. Any but curl is the one that has started the program. */
  async function outputOf(command) {
    if (command.startsWith('curl ')) {
      const options = { cwd: folder, env: { PATH: process.env.PATH } };
      return (await promisify(execFile)('sh', ['-c', here(command)], options)).stdout;
    }
    expect([await program.exited, program.output()]).toEqual([0, expect.anything()]);
    return program.output();
  }
  const url = `http://127.0.0.1:${port}`;
  return Object.assign(request(url), program, { url, port, folder, outputOf });
}

/** A page shows only the lines that matter, in order. `...` stands for any text. */
export async function expectReplies(app, commands) {
  for (const [command, ...lines] of commands) {
    const patterns = lines.map((line) =>
      line
        .split('...')
        .map((part) => part.replace(/[^\w ]/g, '\\$&'))
        .join('.*'),
    );
    expect(await app.outputOf(command)).toMatch(
      new RegExp(patterns.map((each) => `^${each}$`).join('[^]*'), 'm'),
    );
  }
}
