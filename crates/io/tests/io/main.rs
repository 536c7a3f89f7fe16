//! Tests through the public API, on files written by the libraries that users have.

mod csv;
mod damage;
mod layouts;
mod matlab;
mod numpy;
mod public_files;
mod raw;
mod sigmf;
mod support;
mod text;
mod wav;
mod writing;
