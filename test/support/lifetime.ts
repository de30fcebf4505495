import type { TestContext } from 'vitest';

const cleanUps: (() => unknown)[] = [];
const running = new Set<TestContext>();
let heldByFile = 0;

/** Runs after the current test, last first. Called outside a test, as in `beforeAll`, it runs after the file. */
export function cleanUpLater(cleanUp: () => unknown) {
  cleanUps.push(cleanUp);
}

/** Concurrent tests cannot be told apart here, so they share one `prepare` and are cleaned up together. */
export function enterTest(context: TestContext, prepare: () => void) {
  if (running.size === 0) {
    heldByFile = cleanUps.length;
    prepare();
  }
  running.add(context);
  context.onTestFinished(async () => {
    running.delete(context);
    if (running.size === 0) await cleanUpFrom(heldByFile);
  }, 60_000);
}

export const cleanUpFile = () => cleanUpFrom(0);

export const currentTest = () => [...running].at(-1);

async function cleanUpFrom(index: number) {
  const errors = [];
  for (const cleanUp of cleanUps.splice(index).reverse()) {
    try {
      await cleanUp();
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length > 0) throw new AggregateError(errors, `Cleaning up failed: ${errors.join('; ')}`);
}
