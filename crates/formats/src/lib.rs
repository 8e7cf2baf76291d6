//! File formats: splits, readers and writers.
