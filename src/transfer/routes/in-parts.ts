import { allEnded } from '../../common/deferred.js';
import { badDigestError, blame, codeOf } from '../../common/errors.js';
import type { Evidence } from '../../plan/proof/evidence.js';
import { isOutdated, judgeRefusedUpload } from '../../plan/proof/judge-parts.js';
import {
  type Findings,
  isTooLax,
  isWrittenWhole,
  planUpload,
  type UploadPlan,
  type Way,
} from '../../plan/proof/plan-object.js';
import type { Standing } from '../../plan/proof/standing.js';
import type { BeginOptions, Multipart } from '../../storage/multipart.js';
import type { ObjectDetails } from '../../storage/storage.js';
import type { Copy, Link, Target } from '../link.js';
import { type Outcome, outcomeOf } from '../outcome.js';
import { discard } from '../resume/discard.js';
import { PartUpload } from '../resume/part-upload.js';
import type { UploadRecord } from '../resume/upload-record.js';

export const VIA_STREAM = 'stream';
/** Enough for a refused checksum, every guess at the parts, and a stamp. */
const MAX_PLANS = 7;
const REFUSALS = ['InvalidArgument', 'InvalidRequest', 'ChecksumRefused'];

export type Known = Evidence & ObjectDetails;

export interface Survey {
  known: Known;
  findings: Findings;
}

/** What differs between parts that are streamed and parts that the server copies. */
export interface PartRoute {
  via: string;
  multipart: Multipart;
  /** For an object that turns out to be better off with one call. */
  whole(): Promise<Outcome>;
  /** Throws if the object is better off by another route than with this plan. */
  approve?(plan: UploadPlan, findings: Findings): void;
  /** Brings in the parts that are missing. Returns what they prove, or the findings to start over with. */
  fill(upload: PartUpload, findings: Findings): Promise<Standing | Findings>;
}

/** Asks the source side by side for all that an upload must know. */
export async function survey({ source, link, key }: Copy): Promise<Survey> {
  const { journal, layouts } = link.origin;
  const describing = source.details().then(async (details) => {
    await link.tagsOf(details);
    return details;
  });
  const [details, layout] = await allEnded([
    describing,
    journal.inherited(link.index, key) ? undefined : layouts.of(source),
  ]);
  return { known: source.evidence(details) as Known, findings: { layout } };
}

/** Plans an upload, fills it, and completes it only once it is proven. Any other verdict leads to a new plan. */
export async function copyInParts(copy: Copy, { known, findings: first }: Survey, route: PartRoute): Promise<Outcome> {
  const { link, key, gauge } = copy;
  const way = wayOf(route.via);
  let findings = first;
  for (let plans = 0; plans < MAX_PLANS; plans++) {
    const resumed = await resumeUpload(copy, known, route, link.origin.journal.inherited(link.index, key));
    // Its checksum, which no listing shows, may be one that only a single call keeps.
    if (!resumed && isWrittenWhole(known, way, link.terms, link.lessons)) return route.whole();
    const upload = resumed ?? (await newUpload(copy, { known, findings }, route));
    const { record } = upload;
    const verdict = await upload.filling(() =>
      route.fill(upload, findings).catch((error) => {
        // Version 1 did not write down that it began an upload with a customer's key, whose parts are now refused.
        if (record.shape || !REFUSALS.includes(codeOf(error) ?? '')) learnOrRethrow(error, link, record);
        return findings;
      }),
    );
    if ('proof' in verdict) {
      const version = await upload.finish();
      // Should another route have to follow, what is there is our own.
      copy.createOnly = false;
      return outcomeOf(way, verdict, known.size, version);
    }
    await upload.discard();
    gauge.rewind();
    findings = verdict;
  }
  throw damagedSourceError('the bytes differ each time they are read');
}

/** The upload that an earlier run left for this very object, options and route. */
async function resumeUpload(
  { link, createOnly }: Copy,
  known: Known,
  { via, multipart }: PartRoute,
  record: UploadRecord | undefined,
): Promise<PartUpload | undefined> {
  if (record?.via !== via) return undefined;
  const site = link.siteFor(multipart);
  const options = await link.optionsFor(known, createOnly);
  if (link.continues(record, link.identityOf(known, options)) && !isTooLax(record, wayOf(via), link.terms))
    return PartUpload.resume(site, record, known.size, options);
  await discard(site, record);
  return undefined;
}

async function newUpload(copy: Copy, { known, findings }: Survey, route: PartRoute): Promise<PartUpload> {
  const { link, source, createOnly } = copy;
  const { via, multipart } = route;
  const size = via === VIA_STREAM ? known.size : undefined;
  if (!findings.isLayoutLost) findings.layout ??= await link.origin.layouts.of(source);
  return beginUpload(copy, multipart, {
    identity: { ...link.identityOf(known, await link.optionsFor(known, createOnly)), via },
    plan: () => planUpload(known, findings, wayOf(via), link.terms, link.lessons),
    async options(plan) {
      route.approve?.(plan, findings);
      return { ...(await link.optionsFor(known, createOnly, plan.isStamped)), size };
    },
  });
}

interface Beginning {
  identity: Pick<UploadRecord, 'via' | 'fingerprint' | 'shape'>;
  /** Is asked again if the server refuses the checksum, or shows an encryption that calls for a stamp. */
  plan(): UploadPlan;
  options(plan: UploadPlan): Promise<BeginOptions>;
}

export async function beginUpload({ link, key }: Target, multipart: Multipart, how: Beginning): Promise<PartUpload> {
  while (true) {
    await link.inTrial(how.plan().stores?.algorithm);
    const record = { ...how.plan(), ...how.identity, key, destination: link.index };
    try {
      const upload = await PartUpload.begin(link.siteFor(multipart), record, await how.options(record));
      if (!upload.foresight.opaqueEtags) return upload;
      link.learn({ opaqueEtags: true });
      if (!isOutdated(record, how.plan(), link.terms)) return upload;
      await upload.discard();
    } catch (error) {
      learnOrRethrow(error, link, record);
    } finally {
      link.endTrial();
    }
  }
}

function learnOrRethrow(error: unknown, link: Link, record: UploadPlan & { via: string }): void {
  const lesson = judgeRefusedUpload(codeOf(error), record, wayOf(record.via), link.lessons);
  if (!lesson) throw error;
  link.learn(lesson);
}

function wayOf(via: string): Way {
  return via === VIA_STREAM ? 'stream' : 'server';
}

export function damagedSourceError(message: string): Error {
  return Object.assign(blame(badDigestError(message), 'source'), { action: 'fail' });
}
