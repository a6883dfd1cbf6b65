/** Where a part that `shoal setup` prepares was found, or why it is missing and how to get it. */
export type NativePart = { path: string } | { missing: string };

/** What the services need from set-up. They look for nothing themselves. */
export interface NativeParts {
  /** The faiss-node addon: a `.node` file. */
  faiss: NativePart;
  /** The folder of the onnxruntime-node package. */
  onnxruntime: NativePart;
  /** The folder that embedding models are fetched into. */
  modelCache: string;
}
