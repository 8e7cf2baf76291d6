const KINDS = ['log', 'csv', 'txt']

export const kindOf = (n: number): string => KINDS[n % KINDS.length]
