import { REDIRECT_HEADER } from '../../../storage/storage.js';
import type { Wishes } from '../../../transfer/wishes.js';
import type { Settings } from '../../options/settings.js';
import type { End } from '../context.js';
import { preservedOf } from '../preserving/preserver.js';

/** The options that shape the stored object. As in `aws s3`, those that choose among its attributes are for buckets. */
export function wishesOf(settings: Settings, source: End | undefined): Wishes {
  const { storageClass, acl, grants, sse, sseKmsKeyId, contentType, metadata, tag: tags } = settings;
  const { metadataDirective, noGuessMimeType } = settings;
  const isFile = source?.storage.traits?.hasFolders;
  const props = metadataDirective || isFile ? undefined : settings.copyProps;
  const preserve = preservedOf(settings, source);
  const given = Object.entries({
    'cache-control': settings.cacheControl,
    'content-disposition': settings.contentDisposition,
    'content-encoding': settings.contentEncoding,
    'content-language': settings.contentLanguage,
    expires: settings.expires,
    [REDIRECT_HEADER]: settings.websiteRedirect,
  }).filter((header): header is [string, string] => header[1] !== undefined);
  return {
    ...{ storageClass, acl, grants, sse, sseKmsKeyId, contentType, metadata, tags },
    headers: given.length > 0 ? Object.fromEntries(given) : undefined,
    noTags: props === 'none' || props === 'metadata-directive' || settings.noTags,
    preserve: preserve.length > 0 ? preserve : undefined,
    noAnnotations: (!isFile && settings.copyProps && !preserve.includes('annotations')) || undefined,
    noHeaders: (isFile ? noGuessMimeType : metadataDirective === 'REPLACE' || props === 'none') || undefined,
  };
}
