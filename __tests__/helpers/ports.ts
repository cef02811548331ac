import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import net from 'node:net';

/**
 * A free loopback port, for a server that cannot choose its own. It is below those that the system hands
 * out, or another test's `listen(0)` could take it first.
 */
export async function freePort() {
  const port = randomInt(11_000, 32_000);
  const probe = net.createServer().listen(port, '127.0.0.1');
  const isFree = await once(probe, 'listening').catch(() => false);
  if (!isFree) return freePort();
  await once(probe.close(), 'close');
  return port;
}
