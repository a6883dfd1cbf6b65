/** What the meaning of wikitext depends on, besides itself. */
export interface PageContext {
  title: string;
  /** Namespace numbers by lower-case name. */
  namespaces: Map<string, number>;
}
