/** Keys that trip URL encoding, signing, XML or shells, yet are valid as Linux paths side by side. */
export const AWKWARD_KEYS = [
  'with space',
  ' leading space',
  'trailing space ',
  'two  spaces',
  'plus+sign',
  'percent%sign',
  'looks%20encoded%2Fkey',
  'question?mark=1&x=2',
  'hash#tag',
  `xml<&>"'&amp;`,
  "unreserved!*'()~",
  'reserved;:@$,=',
  'glob[a-z]{1,2}*',
  'back\\slash',
  'caret^pipe|tick`',
  '-leading-dash',
  '.hidden',
  'trailing-dot.',
  'tab\there',
  'line\nfeed',
  'carriage\rreturn',
  'control\u0001character',
  'composed-\u00e9',
  'composed-e\u0301',
  'straße/日本語/файл',
  // UTF-8 and UTF-16 sort these two in opposite orders.
  'order-\uff5e',
  'order-\u{1f600}',
  // `-` and `.` sort before `/`, and `0` after it.
  'sort-a',
  'sort.a',
  'sort/a',
  'sort0',
  'Case',
  'case',
  '007',
  'true',
  '__proto__',
  `long/${'n'.repeat(255)}`,
];

/** Valid keys that no file path can stand for. */
export const BUCKET_ONLY_KEYS = [
  '/leading-slash',
  'double//slash',
  'dot/./segment',
  'dots/../segment',
  '../outside',
  'n'.repeat(900),
];

/** Objects whose content is their own key, so a mix-up shows. */
export const objectsNamed = (keys: string[]) => Object.fromEntries(keys.map((key) => [key, key]));
