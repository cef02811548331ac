import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import { start } from '../helpers/child';
import { afterTest } from '../helpers/cleanup';
import { freePort } from '../helpers/ports';

const DEBIAN = '/usr/lib/postgresql';

/** Debian keeps the server's programs off the PATH. */
function program(name) {
  const versions = fs.existsSync(DEBIAN) ? fs.readdirSync(DEBIAN) : [];
  return (
    versions.map((version) => `${DEBIAN}/${version}/bin/${name}`).findLast(fs.existsSync) ?? name
  );
}

/** PostgreSQL refuses to run as root. */
function owner() {
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody']));
  return process.getuid?.() === 0 ? { uid: id('-u'), gid: id('-g') } : {};
}

/** Starts a new, empty PostgreSQL on loopback for the length of the test, and gives its address. */
export async function startPostgres() {
  const folder = fs.mkdtempSync(`${os.tmpdir()}/chainware-postgres-`);
  afterTest(() => fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  const options = { cwd: folder, ...owner() };
  if (options.uid) fs.chownSync(folder, options.uid, options.gid);
  execFileSync(
    program('initdb'),
    ['-D', 'data', '-U', 'test', '-A', 'trust', '--locale=C', '--no-sync'],
    options,
  );
  const port = await freePort();
  const args = ['-D', 'data', '-h', '127.0.0.1', '-p', `${port}`, '-k', '', '-F'];
  const server = start(program('postgres'), args, {}, options);
  afterTest(() => (server.child.kill('SIGQUIT'), server.exited));
  await server.printed(/ready to accept connections/);
  return `postgres://test@127.0.0.1:${port}/postgres`;
}
