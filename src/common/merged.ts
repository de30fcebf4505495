/**
 * `{ ...base, ...more }`, for code that runs per object. On Node 20, adding to a spread object makes a new
 * hidden class each time, which took a sixth of a small copy.
 */
export function merged<Base extends object, More extends object = object>(
  base: Base | undefined,
  more?: More,
): Base & More {
  return Object.assign({}, base, more);
}
