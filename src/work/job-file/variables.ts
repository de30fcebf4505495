import { usageError } from '../../common/errors.js';

const REFERENCE = /\$\$(?=\{)|\$\{[^}]*\}?/g;
const VARIABLE = /^\$\{([a-z_]\w*)(?::-(.*))?\}$/is;
const SECRET = /(ACCESS_KEY(_ID)?|SECRET(_KEY)?|TOKEN|PASSWORD)$/i;
/** The placeholders of shells, cmd.exe, templates and strftime. Windows itself has a folder $RECYCLE.BIN. */
const FOREIGN = /\$\(|\$(?!RECYCLE\.)[A-Z][A-Z\d_]+\b|%[A-Z_]{3,}%|\{\{.*\}\}|%Y\W?%m/;
export const ESCAPE = 'Write $${ for a plain ${.';

/**
 * Puts in the value of each `${NAME}` or `${NAME:-default}`. An empty one could turn a prefix into a whole bucket.
 * Any other `${` is text. With `mayBeTemplate`, so is a variable that cannot be put in.
 */
export function expandVariables(text: string, mayBeTemplate = false): string {
  return text.replace(REFERENCE, (whole) => {
    if (whole === '$$') return '$';
    const [, name, fallback] = VARIABLE.exec(whole) ?? [];
    if (!name) return whole;
    const isSecret = SECRET.test(name);
    const value = (Object.hasOwn(process.env, name) && process.env[name]?.trim()) || fallback;
    if (value !== undefined && !isSecret) return value;
    if (mayBeTemplate) return whole;
    if (isSecret) {
      throw usageError(
        `${whole} would put a secret into names and logs`,
        'Keys in the environment are used as they are.',
      );
    }
    throw usageError(
      `the variable ${name} is not set, or empty`,
      `Export it, or write \${${name}:-default}. ${ESCAPE}`,
    );
  });
}

/** A `${` that starts no variable: a slip, or part of a real name. */
export function malformedVariableIn(text: string): string | undefined {
  return text.match(REFERENCE)?.find((whole) => whole !== '$$' && !VARIABLE.test(whole));
}

/** What looks like a placeholder but is not expanded. It may also be a real name. */
export function foreignPlaceholderIn(text: string): string | undefined {
  return FOREIGN.exec(withoutVariables(text))?.[0];
}

/** Hardly any local path starts with `$`, or holds `$(` or a `${` that is no variable. */
export function isForShell(path: string): boolean {
  return /^\$|\$\(/.test(withoutVariables(path)) || malformedVariableIn(path) !== undefined;
}

function withoutVariables(text: string): string {
  return text.replace(/\$\$\{|\$\{[^}]*\}/g, '-');
}
