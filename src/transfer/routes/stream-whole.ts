import { badDigestError, blame, CrossbucketError, codeOf } from '../../common/errors.js';
import { merged } from '../../common/merged.js';
import type { ObjectDetails } from '../../storage/storage.js';
import { digestsOf } from '../bytes/digests.js';
import type { Tap } from '../bytes/meter.js';
import { sendHeld, sendPiped } from '../bytes/send.js';
import type { ChecksumCheck } from '../bytes/stored-checksum.js';
import { reachOf } from '../gauge.js';
import type { Copy } from '../link.js';
import type { Proof } from '../outcome.js';
import { confirmedWrite } from './confirm-write.js';

const MAX_ROUNDS = 5;

interface WholeCopy extends Copy {
  reach: (position: number) => void;
  /** An MD5 from reading the source, to use in place of its ETag. */
  agreed?: string;
  /** The headers say that the ETag is no digest. */
  isOpaque?: boolean;
}

/** Copies an object with one write. Its MD5 ETag goes out as Content-MD5, so that nothing is hashed here. */
export async function streamWhole(copy: Copy): Promise<Proof> {
  const whole: WholeCopy = merged(copy, { reach: reachOf(copy.gauge) });
  const { trust } = copy.link.origin;
  for (let round = 1; ; round++) {
    try {
      const proof = await put(whole, round > 1);
      if (proof === 'etag') trust.hit(copy.source.object);
      return proof;
    } catch (error) {
      if (!['BadDigest', 'NeedsDigest'].includes(codeOf(error) ?? '') || round === MAX_ROUNDS) throw error;
      if (codeOf(error) === 'BadDigest') whole.agreed ??= await agreedMd5(whole);
    }
  }
}

function put(copy: WholeCopy, isRepeat: boolean): Promise<Proof> {
  const { source, link, agreed } = copy;
  const { pool } = link.engine;
  const { trust } = link.origin;
  const { size } = source.object;
  const travelsWithEtag =
    link.traits.checksDigests && trust.expectedMd5(source.object) && !trust.metOpaque && !isRepeat;
  const needsDigest = !agreed && !link.isDirect && !travelsWithEtag;
  const holds = size <= pool.bufferSize || (needsDigest && pool.canHold(size));
  const readsTwice = source.isReadTwice && !agreed && (isRepeat || trust.metNoDigest);
  const readsAhead = readsTwice || (!holds && needsDigest && link.traits.checksDigests);
  const send = holds ? putHeld : putPiped;
  if (!readsAhead) return send(copy, undefined);
  return source.digest(source.whole, { md5: true, split: !source.isLocal }).then(({ md5 }) => send(copy, md5));
}

function putHeld(copy: WholeCopy, readAhead: string | undefined): Promise<Proof> {
  const { source, link, key, reach } = copy;
  const { engine, to, traits } = link;
  return engine.pool.using(source.object.size, async (lease) => {
    const { details, chunks } = await source.hold(source.whole, lease);
    const expected = expectedMd5(copy, details, readAhead);
    const stored = details.checksum && (await storedCheck(details, expected));
    if (stored) for (const chunk of chunks) stored.tap(chunk);
    stored?.check();
    const hashes = traits.checksDigests ? !expected : Boolean(expected) || !link.isDirect;
    const own = hashes
      ? await digestsOf(engine, chunks, { md5: true, crc32: !traits.checksDigests && !link.isDirect })
      : {};
    assertExpected(own.md5, expected);
    const digests = { md5: expected ?? own.md5, checksum: details.checksum ?? own.checksum, reach };
    const options = await link.optionsFor(details, copy.createOnly);
    const isConfirmed = await confirmedWrite(
      copy,
      () => digests.md5,
      (attempt) =>
        sendHeld(engine, chunks, to, attempt, digests, (body) => to.storage.write(key, body, options, attempt)),
    );
    return proofOf(copy, digests.md5, isConfirmed, stored !== undefined);
  });
}

async function putPiped(copy: WholeCopy, readAhead: string | undefined): Promise<Proof> {
  const { source, link, key, reach } = copy;
  const { engine, to, traits } = link;
  let md5: string | undefined;
  let stored: ChecksumCheck | undefined;
  const isConfirmed = await confirmedWrite(
    copy,
    () => md5,
    (attempt) =>
      sendPiped(source, source.whole, to, attempt, async ({ details }, bodyOf) => {
        md5 = expectedMd5(copy, details, readAhead);
        if (!md5 && traits.checksDigests) throw needsDigestError();
        const options = await attempt.idleUntil(link.optionsFor(details, copy.createOnly));
        stored = await storedCheck(details, md5);
        const passedOn = { md5, checksum: details.checksum, reach };
        if (traits.checksDigests || (link.isDirect && !md5)) {
          return to.storage.write(key, bodyOf(merged(passedOn, stored)), options, attempt);
        }
        const hasher = engine.hashers.begin('md5', source.object.size);
        let digest: Promise<string> | string | undefined;
        const check = async (): Promise<void> => {
          digest = hasher.digest();
          assertExpected(await digest, md5);
          stored?.check();
          md5 = await digest;
        };
        const tap: Tap = (chunk) => {
          stored?.tap(chunk);
          return hasher.update(chunk);
        };
        const body = bodyOf({ ...passedOn, tap, check });
        return to.storage.write(key, body, options, attempt).finally(() => void (digest ?? hasher.digest()));
      }),
  );
  return proofOf(copy, md5, isConfirmed, stored !== undefined);
}

function expectedMd5(copy: WholeCopy, details: ObjectDetails, readAhead: string | undefined): string | undefined {
  const { trust } = copy.link.origin;
  const byEtag = trust.expectedMd5(details);
  copy.isOpaque = details.opaqueEtag;
  trust.metOpaque = details.opaqueEtag === true;
  trust.metNoDigest = !byEtag && !details.checksum;
  const md5 = copy.agreed ?? byEtag ?? readAhead;
  if (!md5 && trust.metNoDigest && copy.source.isReadTwice) throw needsDigestError();
  return md5;
}

function needsDigestError(): CrossbucketError {
  return new CrossbucketError('NeedsDigest', 'the ETag is no digest');
}

/** Only the ETag makes it needless: reads that agree with each other may still be of damaged bytes. */
async function storedCheck({ checksum, etag }: ObjectDetails, md5?: string): Promise<ChecksumCheck | undefined> {
  if (!checksum || (md5 && md5 === etag)) return undefined;
  return (await import('../bytes/stored-checksum.js')).checkerFor(checksum);
}

function assertExpected(md5: string | undefined, expected: string | undefined): void {
  if (md5 && expected && md5 !== expected)
    throw blame(badDigestError('the bytes read do not match their digest'), 'source');
}

function proofOf(
  { source, link }: Copy,
  md5: string | undefined,
  isConfirmed: boolean,
  matchedChecksum: boolean,
): Proof {
  if (!isConfirmed && !link.isDirect) return 'size';
  if (md5 && md5 === source.object.etag) return 'etag';
  return isConfirmed || matchedChecksum ? 'checksum' : 'size';
}

/** Reads until the bytes match the ETag, or two reads in a row agree that the ETag is no MD5. */
async function agreedMd5({ source, link, isOpaque }: WholeCopy): Promise<string | undefined> {
  const { trust } = link.origin;
  let last: string | undefined;
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const { md5 } = await source.digest(source.whole, { md5: true, split: round % 2 === 1 });
    if (md5 === last && !isOpaque && trust.expects(source.object)) trust.miss(source.object);
    if (md5 === last || md5 === source.object.etag) return md5;
    last = md5;
  }
  throw blame(badDigestError('the bytes differ each time they are read'), 'source');
}
