// Imported by functions under test, which Vitest then reaches through a namespace of getters.

export const SEPARATOR = ';'

export const clean = (word: string): string => word.trim().toLowerCase()
