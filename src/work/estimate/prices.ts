/** Requests are priced per 1,000, and bytes per GiB. */
export interface ClassPrices {
  write: number;
  read: number;
  retrieval: number;
}

export interface Prices {
  /** When and where they held. */
  date: string;
  currency: string;
  list: number;
  /** `stream` is what leaves the source's region through this machine; `server` what a server-side copy moves. */
  transfer: { stream: number; server: number };
  classes: Record<string, ClassPrices>;
}

const STANDARD: ClassPrices = { write: 0.005, read: 0.0004, retrieval: 0 };
const INFREQUENT: ClassPrices = { write: 0.01, read: 0.001, retrieval: 0.01 };

/** AWS list prices in us-east-1. Streamed bytes are priced as if they left AWS, which is the dearer case. */
export const DEFAULT_PRICES: Readonly<Prices> = {
  date: '2026-12, AWS us-east-1',
  currency: 'USD',
  list: 0.005,
  transfer: { stream: 0.09, server: 0 },
  classes: {
    STANDARD,
    INTELLIGENT_TIERING: STANDARD,
    STANDARD_IA: INFREQUENT,
    ONEZONE_IA: INFREQUENT,
    GLACIER_IR: { write: 0.02, read: 0.01, retrieval: 0.03 },
    GLACIER: { write: 0.03, read: 0.0004, retrieval: 0.01 },
    DEEP_ARCHIVE: { write: 0.05, read: 0.0004, retrieval: 0.02 },
    EXPRESS_ONEZONE: { write: 0.00113, read: 0.00003, retrieval: 0.0006 },
  },
};

export function pricesOfClass({ classes }: Prices, storageClass = 'STANDARD'): ClassPrices {
  return (Object.hasOwn(classes, storageClass) ? classes[storageClass] : classes.STANDARD) ?? STANDARD;
}
