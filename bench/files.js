// The objects of the model's full buckets, as files.
import { createReadStream, mkdirSync, readdirSync, statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { fullBucket } from './model/buckets.js';
import { chunksOf, isPatternAt, MiB } from './model/pattern.js';

function* filesOf(folder, { count, size }) {
  const bucket = fullBucket(count, size);
  for (let index = 0; index < count; index++) {
    const key = bucket.keyAt(index);
    yield { path: join(folder, key), segment: bucket.get(key).segments[0] };
  }
}

export async function writeFiles(folder, workload) {
  for (const { path, segment } of filesOf(folder, workload)) {
    mkdirSync(dirname(path), { recursive: true });
    await writeFile(path, chunksOf(segment));
  }
}

async function holds(path, { at, size }) {
  let offset = at;
  for await (const chunk of createReadStream(path, { highWaterMark: Math.min(size, MiB) })) {
    if (!isPatternAt(offset, chunk)) return false;
    offset += chunk.length;
  }
  return offset - at === size;
}

/** How many files are missing, different or extra. */
export async function countWrongFiles(folder, workload) {
  const exists = (path) => statSync(path, { throwIfNoEntry: false }) !== undefined;
  if (!exists(folder)) return workload.count;
  let [right, present] = [0, 0];
  for (const { path, segment } of filesOf(folder, workload)) {
    if (!exists(path)) continue;
    present++;
    if (await holds(path, segment)) right++;
  }
  const found = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  return workload.count - right + (found.length - present);
}
