//! Tests of the real binary that a `.cases` file cannot express: several processes, terminals, damaged files.

mod basic;
mod fuzz;
mod layers;
mod outside;
mod retrieve;
mod screen;
mod shell;
mod sql;
mod storage;
mod support;
mod tutorial;
mod vsi;
mod workbench;
