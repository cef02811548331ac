const { TestEnvironment } = require('jest-environment-node');

/**
 * Jest gives tests a copy of `process`, and warnings and unhandled rejections go to the real one. That
 * serves the next file too, so a file's timers must not outlive it.
 */
module.exports = class extends TestEnvironment {
  /** Held weakly: one that has been collected has fired. */
  timers = [];

  async setup() {
    await super.setup();
    this.global.realProcess = process;
    for (const name of ['setTimeout', 'setInterval']) {
      this.global[name] = new Proxy(this.global[name], {
        apply: (start, _this, args) => {
          const timer = start(...args);
          this.timers.push(new WeakRef(timer));
          return timer;
        },
      });
    }
  }

  async teardown() {
    for (const timer of this.timers) clearTimeout(timer.deref());
    await super.teardown();
  }
};
