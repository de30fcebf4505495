import { copy, MemoryStorage } from '../../../src/index.js';
import { seededBytes } from '../../support/index.js';
import { outcomeOf, PART } from '../kit.js';
import { countingSource } from '../stand-ins.js';

export const BYTES = seededBytes(PART + 1000, 'frozen');
const NO_CALL = { signal: new AbortController().signal };

/** The job that wrote the files in version-1/, as it left its destination: one upload, with the first of two parts. */
export async function frozenJob() {
  const dest = Object.assign(new MemoryStorage(), { address: (key: string) => `stand-in://dest/${key}` });
  const { multipart } = dest;
  const id = await multipart.begin('b', { attributes: { headers: {}, metadata: {} } }, NO_CALL);
  async function* firstPart() {
    yield BYTES.subarray(0, PART);
  }
  await multipart.putPart({ key: 'b', id }, { number: 1, offset: 0 }, { length: PART, chunks: firstPart() }, NO_CALL);

  const partsPut: number[] = [];
  for (const name of ['putPart', 'listParts', 'complete', 'abort']) {
    const call = multipart[name].bind(multipart);
    multipart[name] = (upload, ...rest) => {
      if (name === 'putPart') partsPut.push(rest[0].number);
      return call({ ...upload, id: upload.id === 'frozen' ? id : upload.id }, ...rest);
    };
  }
  const options = { recursive: true, overwrite: 'always', partSize: PART } as const;
  const run = (more) => outcomeOf(copy(countingSource(['a', 'b'], BYTES), dest, { ...options, ...more }));
  return { run, partsPut };
}
