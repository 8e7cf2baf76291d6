//! The engine: tasks, shuffle, combine, join, sort and spill.
