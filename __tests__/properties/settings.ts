/** Quick and repeatable by default. CI, `npm run test:long`, or RUNS and SEED, go further. */
export const settings = {
  numRuns: Number(process.env.RUNS ?? 50),
  seed: Number(process.env.SEED ?? 20_240_229),
};

export const timeLimit = 60_000 + settings.numRuns * 200;
