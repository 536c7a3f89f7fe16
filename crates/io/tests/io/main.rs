//! Tests through the public API, on files written by the libraries that users have.

mod csv;
mod csv_headers;
mod damage;
mod layouts;
mod matlab;
mod numpy;
mod pairs;
mod public_files;
mod raw;
mod sigmf;
mod sigmf_integrity;
mod stacks;
mod support;
mod text;
mod trains;
mod wav;
mod writing;
