//! The pure-Rust library, through its public API.

mod damage;
mod golden;
mod model;
mod numbers;
mod online;
mod pairs;
mod rates;
mod settings;
mod strategies;
mod strings;
#[path = "../common/workloads.rs"]
mod workloads;

const LAYOUTS: [&str; 3] = ["layout=basic", "layout=tuned", "layout=fitted"];
