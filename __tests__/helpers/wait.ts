/** One turn of the event loop. */
export const turn = () => new Promise((resolve) => setImmediate(resolve));

/** Enough turns for what is under way to happen, before a test checks that something has not. */
export async function settle() {
  for (let i = 0; i < 10; i++) await turn();
}

/** Resolves on the first turn of the event loop at which `test` holds. */
export async function until(test) {
  const deadline = performance.now() + 10_000;
  while (!(await test())) {
    if (performance.now() > deadline) throw new Error(`Never came true: ${test}`);
    await turn();
  }
}

/** A promise that the test settles. */
export function latch() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return Object.assign(opened, { open });
}
