// The names of Hadoop's classes, for the tests of its formats.

export function writable(name: string): string {
  return `org.apache.hadoop.io.${name}Writable`
}

export const TEXT = 'org.apache.hadoop.io.Text'
export const INT = writable('Int')
export const LONG = writable('Long')
export const NULL = writable('Null')

export const OLD_API = {
  name: 'old',
  file: 'hadoopFile',
  rdd: 'hadoopRDD',
  saveFile: 'saveAsHadoopFile',
  saveDataset: 'saveAsHadoopDataset',
  formatSetting: 'mapred.output.format.class',
  input: (name: string) => `org.apache.hadoop.mapred.${name === 'NLine' ? 'lib.' : ''}${name}InputFormat`,
  output: (name: string) => `org.apache.hadoop.mapred.${name}OutputFormat`,
} as const

export const NEW_API = {
  name: 'new',
  file: 'newAPIHadoopFile',
  rdd: 'newAPIHadoopRDD',
  saveFile: 'saveAsNewAPIHadoopFile',
  saveDataset: 'saveAsNewAPIHadoopDataset',
  formatSetting: 'mapreduce.job.outputformat.class',
  input: (name: string) => `org.apache.hadoop.mapreduce.lib.input.${name}InputFormat`,
  output: (name: string) => `org.apache.hadoop.mapreduce.lib.output.${name}OutputFormat`,
} as const

export const APIS = [OLD_API, NEW_API]
