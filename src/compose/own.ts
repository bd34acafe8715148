// A schema with one of these symbols only documents; the function under the symbol does the work.
export const OWN_STEP = Symbol('step')
export const OWN_WRITER = Symbol('writer')
