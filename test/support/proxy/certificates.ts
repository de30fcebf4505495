import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempFolder } from '../folders.js';

const NEW_CERTIFICATE = 'req -x509 -config openssl.cnf -days 2 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256';
const CONFIG = `
[req]
distinguished_name = subject
[subject]
[authority]
basicConstraints = critical, CA:TRUE
keyUsage = critical, keyCertSign
[server]
subjectAltName = IP:127.0.0.1, DNS:localhost, DNS:s3.test
`;

/** A new certificate authority, and a certificate from it for 127.0.0.1, localhost and s3.test. */
export function createCertificates() {
  const cwd = tempFolder({ 'openssl.cnf': CONFIG });
  const issue = (name: string, signer = '') => {
    const args = `${NEW_CERTIFICATE} -extensions ${name} -subj /CN=${name} -keyout ${name}.key -out ${name}.pem${signer}`;
    execFileSync('openssl', args.split(' '), { cwd, stdio: 'pipe' });
  };
  issue('authority');
  issue('server', ' -CA authority.pem -CAkey authority.key');
  return {
    caFile: join(cwd, 'authority.pem'),
    key: readFileSync(join(cwd, 'server.key')),
    cert: readFileSync(join(cwd, 'server.pem')),
  };
}
