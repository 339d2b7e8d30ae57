//! BASIC and its tools.

mod examples;
mod generated;
mod hostile;
mod national;
mod tools;
