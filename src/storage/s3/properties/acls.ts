import { malformedError } from '../../../common/errors.js';
import type { Acl, Grant, ObjectRef, Support } from '../../properties.js';
import type { Call } from '../../storage.js';
import type { Bucket } from '../bucket.js';
import { granteesOf, grantHeaders } from '../grants.js';
import { childrenOf, field, requiredText, textOf, xmlDocument } from '../xml.js';
import type { Element } from '../xml-parser.js';
import { askBucket, askedOnce, askObject, put, requestFor, unansweredError } from './subresource.js';

const ROOT = 'AccessControlPolicy';
const GRANTEES = {
  id: ['CanonicalUser', 'ID'],
  uri: ['Group', 'URI'],
  email: ['AmazonCustomerByEmail', 'EmailAddress'],
} as const;
const NO_ACLS: Support = { has: false, why: 'its server has no object ACLs' };

export class Acls {
  readonly #bucket: Bucket;
  readonly #askBucket = askedOnce((call) => this.#survey(call));
  #support: Support;
  #bucketOwner: string | undefined;
  #hasAnswered = false;

  constructor(bucket: Bucket) {
    this.#bucket = bucket;
  }

  async support(call: Call): Promise<Support> {
    await this.#askBucket(call);
    return this.#support;
  }

  async of(object: ObjectRef, call: Call): Promise<Acl | undefined> {
    if ((await this.support(call))?.has === false) return undefined;
    const request = requestFor('GetObjectAcl', object, { acl: '' });
    const { document } = await askObject(this.#bucket, request, new RegExp(`^${ROOT}$`), call);
    const owner = this.#ownerIn(document);
    if (!owner && this.#hasAnswered) throw unansweredError(request);
    if (!owner) {
      this.#support = NO_ACLS;
      return undefined;
    }
    this.#hasAnswered = true;
    const grants = childrenOf(childrenOf(document, 'AccessControlList')[0], 'Grant').flatMap(grantsIn);
    return { owners: [...new Set([owner, this.#bucketOwner ?? owner])], grants };
  }

  set(object: ObjectRef, { owners: [owner], grants }: Acl, call: Call): Promise<void> {
    const request = requestFor('PutObjectAcl', object, { acl: '' });
    // Headers cannot hold as many grants, so they are not for everyone.
    if (this.#bucket.outlook.habits.overlooksAclInBody) {
      return put(this.#bucket, { ...request, headers: grantHeaders(granteesOf(grants)) }, Buffer.alloc(0), call);
    }
    const rows = grants.map(({ type, grantee, permission }) => {
      const [kind, element] = GRANTEES[type];
      const opening = `<Grantee xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:type="${kind}">`;
      return `<Grant>${opening}${field(element, grantee)}</Grantee>${field('Permission', permission)}</Grant>`;
    });
    const content = `<Owner>${field('ID', owner)}</Owner><AccessControlList>${rows.join('')}</AccessControlList>`;
    return put(this.#bucket, request, xmlDocument(ROOT, content), call);
  }

  async #survey(call: Call): Promise<void> {
    const bucket = this.#bucket;
    const controls = await askBucket(
      bucket,
      'GetBucketOwnershipControls',
      'ownershipControls',
      'OwnershipControls',
      call,
    );
    const rule = typeof controls === 'string' ? undefined : childrenOf(controls, 'Rule')[0];
    if (textOf(rule, 'ObjectOwnership') === 'BucketOwnerEnforced') {
      this.#support = { has: false, why: 'it has ACLs turned off (Bucket owner enforced)' };
      return;
    }
    const acl = await askBucket(bucket, 'GetBucketAcl', 'acl', ROOT, call);
    if (acl === 'unsaid' || acl === 'not-set') return;
    this.#bucketOwner = acl === 'not-implemented' ? undefined : this.#ownerIn(acl);
    // On AWS, the ACL of a bucket does not show that ACLs are turned off.
    if (!this.#bucketOwner) this.#support = NO_ACLS;
    else if (controls !== 'unsaid' || !bucket.account.target.aws) this.#support = { has: true };
  }

  #ownerIn(policy: Element | undefined): string | undefined {
    return this.#bucket.outlook.habits.makesUpAcls ? undefined : textOf(childrenOf(policy, 'Owner')[0], 'ID');
  }
}

function grantsIn(row: Element): Grant[] {
  return childrenOf(row, 'Grantee').map((who) => grantTo(who, requiredText(row, 'Permission')));
}

function grantTo(who: Element, permission: string): Grant {
  for (const type of Object.keys(GRANTEES) as Grant['type'][]) {
    const grantee = textOf(who, GRANTEES[type][1]);
    if (grantee) return { type, grantee, permission };
  }
  throw malformedError('the ACL has a grant to nobody');
}
