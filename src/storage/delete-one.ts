import type { Call, DeleteTarget, Storage } from './storage.js';

/** `delete` reports a key's error among its results; this throws it. */
export async function deleteOne(storage: Storage, target: DeleteTarget, call: Call): Promise<void> {
  const [error] = await storage.delete([target], call);
  if (error) throw error;
}
