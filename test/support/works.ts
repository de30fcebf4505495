/** Runs a Work to its end, without throwing, and gives what it reported. `items` is by key. */
export async function outcomeOf(work) {
  const items = new Map();
  const messages: string[] = [];
  work.on('item', (item) => items.set(item.key, item));
  work.on('message', ({ text }) => messages.push(text));
  const { summary, error } = await work.run().then(
    (summary) => ({ summary }),
    (error) => ({ summary: error.result, error }),
  );
  return { summary, error, items: Object.fromEntries(items), messages };
}

/** The same, for a Work that must succeed. */
export async function success(work) {
  const outcome = await outcomeOf(work);
  if (outcome.error) throw outcome.error;
  return outcome;
}

/** One field of every item, by key. */
export const fieldOf = (items, name: string) =>
  Object.fromEntries(Object.entries(items).map(([key, item]) => [key, item[name]]));
