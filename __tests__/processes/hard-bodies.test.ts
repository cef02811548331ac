import { start } from '../helpers/child';

test.each(['zod', 'valibot', 'arktype', 'Joi'])(
  'with %s and a heap of 512 MB, deep and wide bodies of up to 1 MB get a short 400',
  async (library) => {
    const { exited, output } = start(process.execPath, [
      '--max-old-space-size=512',
      `${__dirname}/hard-bodies.mjs`,
      library,
    ]);
    expect(await exited).toBe(0);
    const results = JSON.parse(output());
    expect(results.length).toBeGreaterThanOrEqual(36);
    expect(results.filter(({ status, size }) => status !== 400 || size > 60_000)).toEqual([]);
  },
  180_000,
);
