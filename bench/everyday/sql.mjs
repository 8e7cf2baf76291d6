/** A text file as a table with the one column `line`. `path` is a SQL string. */
export const linesOf = (path) =>
  `read_csv(${path}, delim = '\x01', columns = {line: 'VARCHAR'}, header = false, auto_detect = false, quote = '',
     escape = '', buffer_size = 4194304)`
