/** @jest-config-loader-options {"transpileOnly": true} */
import type { Config } from 'jest';
import { availableParallelism } from 'node:os';

const config: Config = {
  testMatch: ['<rootDir>/__tests__/**/*.test.ts'],
  testPathIgnorePatterns: ['/__tests__/(redis|databases|browser|types|processes|releases)/'],
  modulePathIgnorePatterns: ['/__tests__/databases/orms/'],
  testEnvironment: '<rootDir>/__tests__/helpers/environment.js',
  setupFilesAfterEnv: ['<rootDir>/__tests__/helpers/setup.ts'],
  transform: { '\\.ts$': ['ts-jest', { diagnostics: false }] },
  moduleNameMapper: { '^chainware$': '<rootDir>/src', '^chainware/(.+)$': '<rootDir>/src/$1' },
  collectCoverageFrom: ['src/**/*.ts'],
  testTimeout: 20_000,
  // Jest's default leaves a core idle. One worker more than there are cores fills the waits for sockets.
  maxWorkers: availableParallelism() + 1,
  // On a busy machine, Node takes more than Jest's 500 ms to tear down a worker's heap, with no handle open.
  workerGracefulExitTimeout: 10_000,
};

export default config;
