"""Usage: jobs.py JOB INPUT OUTPUT PARTITIONS RUNS. Writes each run's time and rows to OUTPUT as JSON."""

import json
import sys
import time
from operator import add

from pyspark import SparkContext


def summary(pairs):
    rows = pairs.values().map(lambda value: (1, value, value * value))
    return [rows.reduce(lambda a, b: (a[0] + b[0], a[1] + b[1], a[2] + b[2]))]


def pairs_of(lines, separator, number):
    def parse(line):
        key, value = line.split(separator)
        return key, number(value)

    return lines.map(parse)


def word_count(lines):
    return summary(lines.flatMap(lambda line: line.split(" ")).map(lambda word: (word, 1)).reduceByKey(add))


def max_by_key(lines):
    return pairs_of(lines, ";", float).reduceByKey(max).collect()


def sum_by_key(lines):
    return summary(pairs_of(lines, ",", int).reduceByKey(add))


def json_lines(lines):
    paid = lines.map(json.loads).filter(lambda event: event["status"] == "paid")
    return paid.map(lambda event: (event["country"], event["amount"])).reduceByKey(add).collect()


JOBS = {"wordCount": word_count, "maxByKey": max_by_key, "sumByKey": sum_by_key, "jsonLines": json_lines}


def timed(job, sc, input_path, partitions):
    began, start = 1000 * time.time(), time.perf_counter()
    lines = sc.textFile(input_path, partitions)
    rows = JOBS[job](lines)
    ms = 1000 * (time.perf_counter() - start)
    return {"began": int(began), "ms": ms, "rows": rows, "partitions": lines.getNumPartitions()}


def main(job, input_path, output_path, partitions, runs):
    with SparkContext(appName=job) as sc:
        # Loads the classes for reading and shuffling and starts the Python workers, which is part of the start.
        sc.textFile(input_path).first()
        sc.parallelize([1, 2, 3]).map(lambda n: (n, n)).reduceByKey(add).collect()

        results = [timed(job, sc, input_path, int(partitions)) for _ in range(int(runs))]
    with open(output_path, "w", encoding="utf-8") as output:
        json.dump(results, output)


if __name__ == "__main__":
    main(*sys.argv[1:])
