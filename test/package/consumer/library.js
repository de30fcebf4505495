import { copy } from 'crossbucket';

const [source, destination] = process.argv.slice(2);
await copy(source, destination).run();
