// How DuckDB is told to read a file. This does not load DuckDB, so pairdd's runs may import it.

/** Smaller than the default, with which DuckDB is a little slower on these files and takes more memory. */
export const BUFFER_BYTES = 4 * 1024 * 1024

export const quoted = (text) => `'${text.replaceAll("'", "''")}'`

export const csv = (path, separator, columns) =>
  `read_csv(${quoted(path)}, delim = '${separator}', columns = {${columns}},
     header = false, auto_detect = false, quote = '', escape = '', buffer_size = ${BUFFER_BYTES})`

export const linesOf = (path) => csv(path, '\x01', "line: 'VARCHAR'")
