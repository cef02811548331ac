import { once } from 'node:events';
import { traces, type Trace } from './trace';

export async function tour(origin: string): Promise<void> {
  const visit = async (
    method: string,
    path: string,
    expected: number,
    key?: string,
  ): Promise<void> => {
    const traced = once(traces, 'trace') as Promise<[Trace]>;
    const response = await fetch(origin + path, {
      method,
      headers: { 'content-type': 'application/json', ...(key && { 'x-api-key': key }) },
      body: method === 'POST' ? '{"title":"Emma"}' : undefined,
    });
    await response.text();
    const [{ entered, left, stoppedBy }] = await traced;
    console.log(`${method} ${path}\n  in:  ${entered.join(' > ')}\n  out: ${left.join(' > ')}`);
    console.log(`  ${response.status}${stoppedBy ? `, stopped by ${stoppedBy}` : ''}\n`);
    if (response.status !== expected) throw new Error(`The tour expected ${expected}.`);
  };
  await visit('GET', '/books', 200);
  await visit('GET', '/me', 401);
  await visit('GET', '/me', 200, 'reader-key');
  await visit('POST', '/admin/books', 403, 'reader-key');
  await visit('POST', '/admin/books', 201, 'admin-key');
  await visit('GET', '/legacy/hours', 200);
}
