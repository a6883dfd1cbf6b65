/** What the meaning of wikitext depends on, besides itself. */
export interface PageContext {
  title: string;
  /** The day of its revision, as YYYY-MM-DD. */
  editedOn?: string;
  /** Namespace numbers by lower-case name. */
  namespaces: Map<string, number>;
}
