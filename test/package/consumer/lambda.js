import { handler } from 'crossbucket/lambda';

const [source, destination] = process.argv.slice(2);
await handler({ command: 'copy', source, destination }, { getRemainingTimeInMillis: () => 900_000 });
