const tasks = [];

/** Runs `task` when the current test ends. */
export const afterTest = (task) => void tasks.push(task);

export async function cleanUp() {
  for (const task of tasks.splice(0).reverse()) await task();
}
