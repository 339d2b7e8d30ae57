//! BASIC and its tools.

mod cache;
mod examples;
mod generated;
mod hostile;
mod memory;
mod national;
mod tools;
