import { roles } from '../server.js';
import type { Fault } from './faults.js';
import type { S3Request } from './s3-request.js';

/** Ceph 16 cannot check an external id. So the proxy does, and then asks Ceph for the `reader` role. */
export function partnerRoleFault({ operation, body }: S3Request): Fault | undefined {
  if (operation !== 'AssumeRole') return undefined;
  const form = new URLSearchParams(body.toString());
  if (form.get('RoleArn') !== roles.partner.roleArn) return undefined;
  if (form.get('ExternalId') !== roles.partner.externalId) {
    const error =
      '<Error><Code>AccessDenied</Code><Message>Not authorized to perform: sts:AssumeRole</Message></Error>';
    return { answer: { status: 403, body: `<ErrorResponse>${error}</ErrorResponse>` } };
  }
  form.set('RoleArn', roles.reader.roleArn);
  return { rewriteRequest: (request) => Object.assign(request, { body: Buffer.from(form.toString()) }) };
}
