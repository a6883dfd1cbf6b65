/** Each of the two spaces of a heap's young generation. V8's default is twice this, which every busy thread comes to hold. */
export const SEMI_SPACE_MB = 8;

/** As a thread's limits count it, with as much again for large objects. */
export const YOUNG_GENERATION_MB = 3 * SEMI_SPACE_MB;
