import { cleanUp } from './cleanup';
import { watchProcess } from './process';

let stopWatching;

beforeEach(() => {
  stopWatching = watchProcess();
});

afterEach(async () => {
  await cleanUp();
  expect(await stopWatching()).toEqual({ rejections: [], warnings: [] });
});
