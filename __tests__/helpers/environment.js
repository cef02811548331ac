const { TestEnvironment } = require('jest-environment-node');

/** Jest gives tests a copy of `process`. Warnings and unhandled rejections go to the real one. */
module.exports = class extends TestEnvironment {
  async setup() {
    await super.setup();
    this.global.realProcess = process;
  }
};
