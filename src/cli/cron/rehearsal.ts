import { codeOf } from '../../common/errors.js';
import { overlapOf } from '../../plan/overlap.js';
import { changesIn } from '../../work/counts.js';
import type { Summary } from '../../work/events.js';
import type { FileJob } from '../../work/job-file/index.js';
import type { Job } from '../../work/work.js';

/** In a dry run, a job finds things as they are and not as the jobs before it would have left them. */
export class Rehearsal {
  readonly #changed: { by: string; place: string }[] = [];

  note({ name, verb, locations, options }: FileJob, summary: Summary): void {
    if (!summary.dryRun || changesIn(summary) === 0) return;
    const written = locations.slice(verb === 'copy' || verb === 'sync' ? 1 : 0).map(({ text }) => text);
    for (const text of [...written, ...((options.also as string[] | undefined) ?? [])])
      this.#changed.push({ by: name, place: placeOf(text) });
  }

  /** A job that compares or names what has not been copied is left out. A folder that is yet to be made is no error. */
  forgiving({ verb, locations }: FileJob, job: Job): Job {
    const read = locations.slice(0, verb === 'verify' ? 2 : 1).map(({ text }) => placeOf(text));
    return async (run, settings) => {
      const earlier = this.#changed.find(({ place }) => read.some((own) => overlapOf(own, place, true)));
      if (!earlier) return job(run, settings);
      const leaveOut = (): void => {
        run.counts.dryRun = true;
        run.inform(`not tried in a dry run, as it needs what ${earlier.by} would change.`);
      };
      const namesObjects = (verb === 'copy' || verb === 'move') && !settings.recursive;
      if (verb === 'verify' || namesObjects) return leaveOut();
      await job(run, { ...settings, requireSource: false }).catch((error) => {
        if (!['NoSuchKey', 'NoSuchFolder'].includes(codeOf(error) ?? '')) throw error;
        leaveOut();
      });
    };
  }
}

function placeOf(location: string): string {
  return location
    .replace(/^s3:\/\/([^/]*@)?/i, 's3://')
    .replace(/[/\\]?$/, '/')
    .replaceAll('\\', '/');
}
