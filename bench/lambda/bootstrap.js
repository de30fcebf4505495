// Stands in for aws-lambda-ric, which needs a C++ build: it asks the runtime API for events and posts the answers.
import { readdirSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';

const { AWS_LAMBDA_RUNTIME_API: api, LAMBDA_TASK_ROOT: root, AWS_LAMBDA_FUNCTION_MEMORY_SIZE: memory } = process.env;

function ask(path, body) {
  const url = `http://${api}/2018-06-01/runtime/invocation/${path}`;
  return new Promise((resolve, reject) => {
    request(url, { method: body ? 'POST' : 'GET', agent: false }, resolve)
      .on('error', reject)
      .end(body && JSON.stringify(body));
  });
}

const file = readdirSync(root).find((name) => /^index\.[cm]js$/.test(name));
const { handler } = await import(pathToFileURL(join(root, file)));
for (;;) {
  const next = await ask('next');
  const { 'lambda-runtime-aws-request-id': id, 'lambda-runtime-deadline-ms': deadline } = next.headers;
  const context = { memoryLimitInMB: memory, getRemainingTimeInMillis: () => Number(deadline) - Date.now() };
  const posted = await handler(JSON.parse(await text(next)), context).then(
    (result) => ask(`${id}/response`, result),
    (error) => ask(`${id}/error`, { errorType: error.name, errorMessage: error.message }),
  );
  posted.resume();
}
