/** How an operation is reached over HTTP. */
export interface Route {
  method: string;
  /** `:name` stands for a field. */
  path: string;
  /** Where its other fields go. */
  input: 'json' | 'query' | 'upload' | 'files';
  /** When it may be sent again though it may have been applied: at any time, under its Idempotency-Key, or never. */
  repeat: 'free' | 'keyed' | 'never';
  /** It may rightly take longer than any time-out. */
  long?: boolean;
  /** A status past 299 that is an answer, and no error. */
  answersWith?: number;
}
