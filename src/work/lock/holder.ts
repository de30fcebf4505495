import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { codeOf } from '../../common/errors.js';
import { md5Of } from '../../common/etag.js';

/** A process, told apart from any other that has or had its number. */
export interface Holder {
  host: string;
  pid: number;
  /** Equal for processes that can see each other: one boot of one machine, and one container. */
  space: string;
  /** In ticks since boot. Only Linux tells. */
  started?: string;
}

const START_TIME_FIELD = 19;

export function thisProcess(): Holder {
  const host = hostname();
  const space = [
    host,
    orNothing(() => readFileSync('/proc/sys/kernel/random/boot_id', 'latin1')),
    orNothing(() => readlinkSync('/proc/self/ns/pid')),
    // Lambda's machines may be clones of one that has booted already.
    process.env.AWS_LAMBDA_LOG_STREAM_NAME,
  ];
  // A /proc that was mounted outside our container shows other processes under our numbers.
  const isOurProc = orNothing(() => readlinkSync('/proc/self')) === String(process.pid);
  const started = isOurProc ? statusOf(process.pid)?.started : undefined;
  return { host, pid: process.pid, space: md5Of(space.join()), started };
}

/** Says `alive` or `dead` only where `observer` can be certain. */
export function fateOf({ space, pid, started }: Holder, observer: Holder): 'alive' | 'dead' | 'unknown' {
  if (space !== observer.space || !(Number.isSafeInteger(pid) && pid > 0)) return 'unknown';
  const status = started && observer.started ? statusOf(pid) : undefined;
  if (status) return status.started === started && !status.isZombie ? 'alive' : 'dead';
  try {
    process.kill(pid, 0);
  } catch (error) {
    if (codeOf(error) === 'ESRCH') return 'dead';
  }
  return 'unknown';
}

function statusOf(pid: number): { started: string | undefined; isZombie: boolean } | undefined {
  const line = orNothing(() => readFileSync(`/proc/${pid}/stat`, 'latin1'));
  // The program's name comes before these, and may hold spaces and brackets.
  const fields = line?.slice(line.lastIndexOf(')') + 2).split(' ');
  return fields && { started: fields[START_TIME_FIELD], isZombie: fields[0] === 'Z' || fields[0] === 'X' };
}

function orNothing(read: () => string): string | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
