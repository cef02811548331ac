import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { afterTest } from './cleanup';

const root = `${__dirname}/../..`;

/** Starts a process for the length of the test. */
export function start(command, args, env = {}, options = {}) {
  const child = spawn(command, args, { cwd: root, env: { ...process.env, ...env }, ...options });
  const exited = once(child, 'close').then(([code]) => code);
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (text) => child.emit('output', (output += text)));
  }
  afterTest(() => (child.kill('SIGKILL'), exited));
  const printed = async (pattern) => {
    const died = exited.then(() => 'died');
    while (!pattern.test(output)) {
      if ((await Promise.race([once(child, 'output'), died])) === 'died') break;
    }
    expect(output).toMatch(pattern);
    return output.match(pattern);
  };
  return { child, exited, printed, output: () => output };
}

/** Runs a TypeScript file, which imports the built package. */
export const startScript = (file, args = [], env = {}) =>
  start(process.execPath, ['-r', 'ts-node/register/transpile-only', file, ...args], env);
