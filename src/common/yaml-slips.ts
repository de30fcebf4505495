const STARTS_AS_JSON = /^\s*(\/[/*]|\{\s*["/])/;
const STRING_OR_COMMENT = /"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*|(?<![\w:/*.])(\/[/*])/g;
const FENCE = /(?<=^\s*)```/;
const HARD_INDENT = /^ *\u00a0/m;
const HARD_SPACE_AFTER_NAME = /^ *[\w-]+:\u00a0/m;
const HARD_SPACE_TEXTS = ['this line has a no-break space, as from a web page', 'Type plain spaces.'] as const;

export interface Slip {
  line: number;
  message: string;
  cure: string;
  /** The file may still read as it was meant. */
  mayBeHarmless: boolean;
}

/** What people leave in a YAML or JSON file that the parser would misread, or refuse without naming it. */
export function slipIn(text: string): Slip | undefined {
  const comment = STARTS_AS_JSON.test(text)
    ? [...text.matchAll(STRING_OR_COMMENT)].find(([, start]) => start)
    : undefined;
  return (
    slipAt(comment, 'JSON cannot have comments', 'Remove it, or start it with # as in YAML, which is read too.') ??
    slipAt(FENCE.exec(text), 'this is a Markdown code fence', 'Remove the lines with ```.') ??
    slipAt(HARD_SPACE_AFTER_NAME.exec(text), ...HARD_SPACE_TEXTS) ??
    hardIndentIn(text)
  );
}

export function hardIndentIn(text: string): Slip | undefined {
  const slip = slipAt(HARD_INDENT.exec(text), ...HARD_SPACE_TEXTS);
  return slip && { ...slip, mayBeHarmless: true };
}

function slipAt(found: RegExpExecArray | null | undefined, message: string, cure: string): Slip | undefined {
  if (!found) return undefined;
  return { line: found.input.slice(0, found.index).split('\n').length, message, cure, mayBeHarmless: false };
}
