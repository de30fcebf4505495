import { isUrl, parseS3Url } from '../../storage/location.js';
import type { CopyOptions } from '../../work/options/types.js';
import type { PortableJob } from '../split/portable-job.js';

/** A worker's flag replaces the job's of the same name. Its profile for one side also replaces that in the URL. */
export function withOwnFlags(job: PortableJob, own: CopyOptions): PortableJob {
  return {
    ...job,
    source: own.sourceProfile ? withoutProfile(job.source) : job.source,
    destination: own.destProfile ? withoutProfile(job.destination) : job.destination,
    options: { ...job.options, ...own },
  };
}

function withoutProfile(location: string): string {
  if (!isUrl(location)) return location;
  const { bucket, key } = parseS3Url(location);
  return `s3://${bucket}/${key}`;
}
