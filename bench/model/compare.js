import { digestOf, sizeOf, slice } from './pattern.js';

function hasSameBytes(source, copy) {
  if (copy?.size !== source.size) return false;
  let offset = 0;
  return copy.segments.every((segment) => {
    const [expected] = slice(source.segments, offset, offset + sizeOf(segment));
    offset += sizeOf(segment);
    return expected ? digestOf(expected).md5 === digestOf(segment).md5 : sizeOf(segment) === 0;
  });
}

/** How many objects of the copy are missing, different or extra. */
export function countWrong(source, copy) {
  let [right, present] = [0, 0];
  for (let index = 0; index < source.length; index++) {
    const key = source.keyAt(index);
    if (copy.get(key)) present++;
    if (hasSameBytes(source.get(key), copy.get(key))) right++;
  }
  return source.length - right + (copy.length - present);
}
