/** `npm run test:long`. It must be a file: Jest's workers would inherit `node -e`, and each start Jest again. */
process.env.RUNS ??= 5000;
process.env.SEED ??= Date.now() % 1e9;
require('jest').run(['properties']);
