import { join } from 'node:path';

/** The built command. */
export const MAIN = join(process.env.CROSSBUCKET_DIST ?? join(import.meta.dirname, '../../dist'), 'cli/main.js');
