import { listObjects } from './listing.js';
import { copyObject, deleteObject, deleteObjects, putObject, readObject } from './objects.js';
import { S3Error, xml } from './replies.js';
import { abortUpload, completeUpload, copyPart, createUpload, listParts, listUploads, putPart } from './uploads.js';

/** The function that answers a request. */
export function operationFor({ method, headers }, key, query) {
  const isCopy = 'x-amz-copy-source' in headers;
  if (['attributes', 'acl', 'versions'].some((name) => query.has(name))) throw new S3Error(501, 'NotImplemented');
  if (query.has('tagging')) return () => xml('Tagging', '<TagSet></TagSet>');
  if (query.has('location')) return () => xml('LocationConstraint', '');
  if (query.has('versioning')) return () => xml('VersioningConfiguration', '');
  if (query.has('uploads')) return method === 'POST' ? createUpload : listUploads;
  if (query.has('uploadId')) {
    return { GET: listParts, PUT: isCopy ? copyPart : putPart, POST: completeUpload, DELETE: abortUpload }[method];
  }
  if (!key) return { GET: listObjects, POST: deleteObjects }[method] ?? (() => ({}));
  return { GET: readObject, HEAD: readObject, PUT: isCopy ? copyObject : putObject, DELETE: deleteObject }[method];
}
