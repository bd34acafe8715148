type Assignable<A, B> = [A] extends [B] ? true : false
type Fits<A, B> = [Assignable<A, B>, Assignable<B, A>, Assignable<keyof A, keyof B>, Assignable<keyof B, keyof A>]

/** What sequelize-typescript declares for every model. */
type Added = 'createdAt' | 'updatedAt' | 'deletedAt' | 'version'
type Own<T> = T extends string | number | null | undefined ? T : Omit<T, Added>

/** `same<string>()(value)` compiles only where each type takes the other, with the same keys. `any` does not pass. */
export declare function same<Expected>(): <Actual>(
  value: Actual,
  ...proof: 0 extends 1 & Actual ? [never] : Fits<Own<Actual>, Own<Expected>> extends true[] ? [] : [never]
) => void
