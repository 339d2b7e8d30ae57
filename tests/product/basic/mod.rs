//! BASIC and its tools.

mod cache;
mod examples;
mod generated;
mod hostile;
mod national;
mod tools;
