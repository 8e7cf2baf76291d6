export const HIDDEN = '***'

const AFTER_SCHEME = /:\/\/[^\s'"`]+/g

/** Hides the user and the query of each URL in `text`. */
export function withoutUrlSecrets(text: string): string {
  // A secret key may hold a slash, so the user's part is all up to the last `@` before the query.
  return text.replace(AFTER_SCHEME, (url) =>
    url.replace(/^:\/\/[^?]*@/, `://${HIDDEN}@`).replace(/\?[^=?]*=.*/, `?${HIDDEN}`),
  )
}
