// Compiled, never run. An expected error that does not come shows that a type has decayed to `any`.
import { copy, disk, list, move, remove, Spawner, type Summary, s3, sync, verify } from 'crossbucket';
import { createHandler, handler } from 'crossbucket/lambda';

const work = copy('s3://prod@logs/', s3('s3://archive/', { roleArn: 'arn', externalId: 'id' }), { recursive: true });
work.on('progress', ({ bytesDone }) => bytesDone.toFixed());
export const summary: Summary = await work.run();

for await (const { key } of list(disk('.'))) key.toUpperCase();
export const others = [move, remove, sync, verify, Spawner, handler, createHandler({})];

// @ts-expect-error: no such option
copy('a', 'b', { recursively: true });
// @ts-expect-error: no such field
work.on('progress', ({ bytes }) => bytes);
// @ts-expect-error: the defaults are an object
createHandler(1);
