import type { Config } from 'jest';

const config: Config = {
  testMatch: ['<rootDir>/__tests__/**/*.test.ts'],
  testPathIgnorePatterns: ['/__tests__/(redis|postgres|browser|types)/'],
  testEnvironment: '<rootDir>/__tests__/helpers/environment.js',
  setupFilesAfterEnv: ['<rootDir>/__tests__/helpers/setup.ts'],
  transform: { '\\.ts$': ['ts-jest', { diagnostics: false }] },
  moduleNameMapper: { '^chainware$': '<rootDir>/src', '^chainware/(.+)$': '<rootDir>/src/$1' },
  collectCoverageFrom: ['src/**/*.ts'],
  testTimeout: 20_000,
  // Jest's default leaves one core idle, which on two cores is half the machine.
  maxWorkers: '100%',
};

export default config;
