// Jobs on lines of words.

import { linesOf } from '../sql.mjs'

export const input = 'words'
export const table = linesOf

const wordsSql = (t) => `(SELECT unnest(string_split(line, ' ')) AS word FROM ${t})`

function bigrams(line) {
  const words = line.split(' ')
  const pairs = []
  for (let i = 0; i + 1 < words.length; i++) pairs.push(`${words[i]} ${words[i + 1]}`)
  return pairs
}

function isPalindrome(word) {
  for (let [left, right] = [0, word.length - 1]; left < right; left++, right--) {
    if (word[left] !== word[right]) return false
  }
  return true
}

export const jobs = {
  'common bigrams': {
    run: (sc, path) =>
      sc
        .textFile(path)
        .flatMap(bigrams)
        .map((bigram) => [bigram, 1])
        .reduceByKey((a, b) => a + b)
        .filter(([, count]) => count >= 1000)
        .collect(),
    sql: (t) => `SELECT bigram, count(*) FROM (SELECT unnest(w[:-2]) || ' ' || unnest(w[2:]) AS bigram
      FROM (SELECT string_split(line, ' ') AS w FROM ${t})) GROUP BY 1 HAVING count(*) >= 1000`,
  },
  'palindromes by length': {
    run: (sc, path) =>
      sc
        .textFile(path)
        .flatMap((line) => line.split(' '))
        .filter(isPalindrome)
        .map((word) => [word.length, 1])
        .reduceByKey((a, b) => a + b)
        .collect(),
    sql: (t) => `SELECT length(word), count(*) FROM ${wordsSql(t)} WHERE word = reverse(word) GROUP BY 1`,
  },
  'repeated words in a line': {
    run: (sc, path) =>
      sc
        .textFile(path)
        .map((line) => {
          const words = line.split(' ')
          return [words.length - new Set(words).size, 1]
        })
        .reduceByKey((a, b) => a + b)
        .collect(),
    sql: (t) =>
      `SELECT len(w) - list_unique(w), count(*) FROM (SELECT string_split(line, ' ') AS w FROM ${t}) GROUP BY 1`,
  },
  'anagram groups': {
    run: (sc, path) =>
      sc
        .textFile(path)
        .flatMap((line) => line.split(' '))
        .distinct()
        .groupBy((word) => word.split('').sort().join(''))
        .map(([, words]) => [words.length, 1])
        .reduceByKey((a, b) => a + b)
        .collect(),
    sql: (t) => `SELECT size, count(*) FROM (SELECT count(*) AS size FROM (SELECT DISTINCT word FROM ${wordsSql(t)})
      GROUP BY list_sort(string_split(word, ''))) GROUP BY 1`,
  },
  'runs of vowels': {
    run: (sc, path) =>
      sc
        .textFile(path)
        .flatMap((line) => Array.from(line.matchAll(/[aeiou]{3,}/g), (match) => [match[0], 1]))
        .reduceByKey((a, b) => a + b)
        .collect(),
    sql: (t) => `SELECT run, count(*) FROM (SELECT unnest(regexp_extract_all(line, '[aeiou]{3,}')) AS run FROM ${t})
      GROUP BY 1`,
  },
}
