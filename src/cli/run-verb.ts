import { flagOf } from '../work/options/settings.js';
import type { AnyOptions } from '../work/options/types.js';
import { cleanup, copy, list, move, remove, sync, verify } from '../work/verbs.js';
import type { Work } from '../work/work.js';
import type { WorkError } from '../work/work-error.js';
import type { Invocation } from './command.js';
import { defaultState } from './default-state.js';
import { attachDisplay, type Display } from './display/index.js';
import { EXIT, exitCodeOf } from './exit-code.js';
import { planLines } from './plan-lines.js';
import { canAsk, confirmPrompt, overwritePrompt } from './questions.js';
import { stopOnSignal } from './signals.js';

type Start = (args: [string, string], options: AnyOptions) => Work;

const WORKS: Readonly<Record<string, Start>> = {
  cp: (args, options) => copy(...args, options),
  mv: (args, options) => move(...args, options),
  sync: (args, options) => sync(...args, options),
  verify: (args, options) => verify(...args, options),
  rm: ([location], options) => remove(location, options),
  ls: ([location], options) => list(location, options),
  cleanup: ([location], options) => cleanup(location, options),
};
const UPLOADING = ['cp', 'mv', 'sync'];

/** Runs one of the library's verbs with the display, the prompts and the signals of a command. */
export async function runVerb({ command: { name: verb }, args, options: flags }: Invocation): Promise<number> {
  const { json, quiet, long: longFormat, metricsFile, ...given } = flags as Record<string, boolean | undefined>;
  const [source, dest] = args as [string, string];
  const stdinIsData = source === '-' || flags.filesFrom === '-';
  const ask: Display['ask'] = (...question) => display.ask(...question);
  const options: AnyOptions = { state: defaultState(), ...given };
  if (/^ask$/i.test(String(flags.overwrite)) && (options.dryRun || (canAsk() && !stdinIsData))) {
    options.overwrite = options.dryRun ? 'always' : overwritePrompt(ask);
  }
  if (verb === 'rm' || verb === 'sync') options.force ??= confirmPrompt(ask);

  const metrics =
    metricsFile && (await (await import('./cron/metrics-file.js')).MetricsFile.open(String(metricsFile), [verb]));
  const work = (WORKS[verb] as Start)([source, dest], options);
  work.on('finished', ({ plan }) => {
    if (plan && !json && !quiet) for (const line of planLines(plan)) display.note(line);
  });
  const display = await attachDisplay(work, { verb, json, quiet, longFormat, stdinIsData, stdoutIsData: dest === '-' });
  const signalOf = stopOnSignal(() => {
    if (verb !== 'ls') display.note('Stopping. A second Ctrl-C exits at once.');
    void (verb === 'ls' || stdinIsData || dest === '-' ? work.abort() : work.suspend());
  });
  const summary = await work.run().catch((error: WorkError) => error.result ?? Promise.reject(error));
  if (metrics) await metrics.record({ [verb]: summary }, signalOf());
  if (summary.status === 'suspended' && signalOf() && UPLOADING.includes(verb) && !options.dryRun) {
    display.note(`To discard the unfinished parts instead: ${discardCommand(dest, flags)}`);
  }
  return verb === 'ls' && display.outputClosed ? EXIT.done : exitCodeOf(summary, signalOf());
}

/** With the flags that lead to the destination, so that it can be pasted. */
function discardCommand(dest: string, flags: Invocation['options']): string {
  const access = ['profile', 'endpointUrl', 'region', 'roleArn', 'externalId', 'caBundle'].flatMap((name) => {
    const value = flags[`dest${name.replace(/^./, (letter) => letter.toUpperCase())}`] ?? flags[name];
    return typeof value === 'string' ? [flagOf(name), name === 'externalId' ? 'ID' : value] : [];
  });
  const quoted = (word: string): string =>
    /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
  return ['crossbucket', 'cleanup', dest, '--older-than', '0s', ...access].map(quoted).join(' ');
}
