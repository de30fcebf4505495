import { compareKeys } from '../../../src/common/keys.js';

/** Numbers in [0, 1), the same for the same seed. */
export function seeded(seed) {
  let state = seed | 1;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

export const inOrder = (keys) => keys.sort(compareKeys).filter((key, i) => key !== keys[i - 1]);

const HEX = [...'0123456789abcdef'];
const LETTERS = [...'abcdefghijklmnopqrstuvwxyz'];
const BASE64 = [...LETTERS, ...LETTERS.join('').toUpperCase(), ...'0123456789-_'];
const run = (first, length, step = 1) => Array.from({ length }, (_, i) => String.fromCodePoint(first + i * step));
const [CJK, EMOJI, WIDE] = [run(0x4e00, 300, 37), run(0x1f600, 30), run(0xff21, 26)];

const pad = (number, width) => String(Math.floor(number)).padStart(width, '0');
const timeAt = (seconds) => new Date(Date.UTC(2023, 10, 20) + seconds * 1000).toISOString();
const dayFolder = (time) => time.slice(0, 10).replaceAll('-', '/');

function word(random, alphabet, length) {
  let text = '';
  for (let i = 0; i < length; i++) text += alphabet[Math.floor(random() * alphabet.length)];
  return text;
}

/** Folders with unrelated names, sized by `sizeOf`, each filled by one of `names`. */
function folders(random, sizeOf, names) {
  let [left, folder, name] = [0];
  return (i) => {
    if (left-- <= 0) {
      left = sizeOf();
      folder = word(random, LETTERS, 4 + random() * 8);
      name = names[Math.floor(random() * names.length)];
    }
    return `${folder}/${name(i)}`;
  };
}

/** Each gives the name of the i-th object. */
const NAMINGS = {
  flat: () => (i) => `img${pad(i, 8)}.jpg`,
  unpadded: () => (i) => `${i}.json`,
  'numbered folders': () => (i) => `batch-${pad(i / 2500, 4)}/part-${pad(i % 2500, 5)}`,
  'folders of one page': () => (i) => `${pad(i / 1000, 5)}/frame${pad(i, 8)}`,
  hashed: (random) => () => word(random, HEX, 12),
  'hashed folders': (random) => () => word(random, HEX, 10).replace(/^(..)(..)/, '$1/$2/$1$2'),
  base64: (random) => () => word(random, BASE64, 8),
  dated: (random) => (i) => `logs/${dayFolder(timeAt(i * 30))}/${word(random, HEX, 8)}.gz`,
  'dated twice': () => (i) => `logs/${dayFolder(timeAt(i * 11))}/app_${timeAt(i * 11)}.log`,
  'deep shared prefix': (random) => () => `${'deep/er/'.repeat(12)}${word(random, HEX, 8)}`,
  'non-ASCII': (random) => () => `写真/${word(random, CJK, 4)}`,
  'emoji and wide letters': (random) => {
    const alphabet = [...EMOJI, ...WIDE];
    return () => word(random, alphabet, 5);
  },
  'small folders': (random) => folders(random, () => random() * 40, [() => word(random, LETTERS, 6)]),
  'large folders': (random) => folders(random, () => random() * 20_000, [() => word(random, HEX, 8)]),
  lopsided: (random) => (i) => (i % 10 ? `m/hot/${pad(i, 9)}` : word(random, LETTERS, 6)),
  mixed: (random) =>
    folders(random, () => 60_000 ** random(), [() => word(random, HEX, 8), (i) => pad(i, 7), (i) => timeAt(i)]),
};

export const KEY_SPACES = Object.keys(NAMINGS);

export function keySpace(name, count, seed = 2024) {
  const nameOf = NAMINGS[name](seeded(seed));
  return inOrder(Array.from({ length: count }, (_, i) => nameOf(i)));
}
