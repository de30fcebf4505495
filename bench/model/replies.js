export class S3Error extends Error {
  constructor(status, code) {
    super(code);
    this.status = status;
  }
}

export const escapeXml = (text) => String(text).replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);

export const tags = (fields) =>
  Object.entries(fields)
    .map(([name, value]) => (value === undefined ? '' : `<${name}>${escapeXml(value)}</${name}>`))
    .join('');

export const xml = (root, body) => ({
  body: `<?xml version="1.0" encoding="UTF-8"?><${root}>${body}</${root}>`,
  headers: { 'content-type': 'application/xml' },
});

export function errorReply({ status, message }) {
  return {
    status: status ?? 500,
    ...xml('Error', tags({ Code: status ? message : 'InternalError', Message: message })),
  };
}
